import type { WebhookStatus } from '../../core/webhook.js';
import type { Queryable } from '../postgres/database.js';
import type { QueueHead } from '../postgres/watch.js';
import { ENTRY, LEASE, PAGE, type Ref } from './entries.js';
import type { Entry } from './moves.js';

// What the gate reads to decide which deliveries may go, and the leases that it gives them.

/** For a row of `queue` named `d`. Recoveries, resends and tests go out whatever the webhook's status. */
export const IS_HELD = `(d.state not in ('reserved', 'sending') and d.trigger in ('initial', 'retry')
  and d.webhook_id in (select id from webhooks where status in ('PAUSED', 'FAILED')))`;

const firstReady = (after = '') =>
  `select id, webhook_id, trigger, seq from queue where state = 'ready' ${after} order by webhook_id, trigger, seq limit 1`;

/** Opens a statement with `head`: the first delivery of each queue that may go. Their lengths cost nothing. */
export const WITH_HEADS = `
  with recursive hop as (
    (${firstReady()}) union all
    select next.* from hop, lateral (${firstReady('and (webhook_id, trigger) > (hop.webhook_id, hop.trigger)')}) next),
  head as (
    select * from hop where trigger not in ('initial', 'retry')
      or (select status from webhooks where id = webhook_id) not in ('PAUSED', 'FAILED'))`;

export function readQueueHeads(db: Queryable): Promise<QueueHead[]> {
  return db.query<QueueHead>(`${WITH_HEADS} select webhook_id, trigger, seq from head`);
}

export interface WebhookLimits {
  id: string;
  status: WebhookStatus | 'DELETED';
  maxConcurrency: number;
  rateLimit: number | null;
  /** When its rate limit allows the next request, in epoch milliseconds. */
  nextSlotAt: number | null;
  restingUntil: Date | null;
  configVersion: number;
}

export function readLimits(db: Queryable, webhookIds: string[]): Promise<WebhookLimits[]> {
  return db.query<WebhookLimits>(
    `select w.*, (select version from config_version) as config_version
     from unnest($1::text[]) wanted(id), lateral (
       select id, status, max_concurrency, rate_limit,
         case when rate_limit is not null then (
           select date_part('epoch', next_slot_at) * 1000 from webhook_pacing where webhook_id = webhooks.id)
         end as next_slot_at,
         (select resting_until from webhook_health where webhook_id = webhooks.id)
       from webhooks where id = wanted.id limit 1) w`,
    [webhookIds],
  );
}

export interface Leases {
  /** Null for all the webhooks that were not asked about. */
  webhookId: string | null;
  count: number;
  /** Of those, how many the asking worker has in its bursts, and how many it has reserved. */
  inOwnBursts: number;
  ownReserved: number;
  keys: string[] | null;
}

export function readLeases(db: Queryable, webhookIds: string[], workerId?: string): Promise<Leases[]> {
  return db.query<Leases>(
    `select case when $1::jsonb ? webhook_id then webhook_id end as webhook_id, count(*),
       count(burst_id) filter (where worker_id = $2) as in_own_bursts,
       count(*) filter (where worker_id = $2 and state = 'reserved') as own_reserved,
       array_agg(ordering_key::text) filter (where ordering_key is not null and $1::jsonb ? webhook_id) as keys
     from queue where lease_until > now() group by 1`,
    [JSON.stringify(Object.fromEntries(webhookIds.map((id) => [id, 0]))), workerId],
  );
}

/** `place` says which of the queues it is from, and `isOldestInKey` that no older one with its key is unfinished. */
export type Candidate = Entry & { place: number; isOldestInKey: boolean };

/** The first `count` of each queue, in their order. */
export function readCandidates(tx: Queryable, queues: (QueueHead & { count: number })[]) {
  return tx.query<Candidate>(
    `select d.*, q.place, d.ordering_key is null or d.seq = (
         select seq from queue where webhook_id = d.webhook_id and ordering_key = d.ordering_key order by seq limit 1
       ) as is_oldest_in_key
     from rows from (json_to_recordset($1::json) as ("webhookId" text, trigger attempt_trigger, seq bigint, count integer))
         with ordinality q(webhook, trigger, seq, count, place),
       lateral (select ${ENTRY} from queue
                where state = 'ready' and webhook_id = q.webhook and trigger = q.trigger and seq >= q.seq
                order by seq limit q.count) d`,
    [JSON.stringify(queues)],
  );
}

export async function savePacing(tx: Queryable, paced: Pick<WebhookLimits, 'id' | 'nextSlotAt'>[]) {
  if (paced.length === 0) return;
  await tx.query(
    `insert into webhook_pacing select id, to_timestamp(at / 1000) from unnest($1::text[], $2::float8[]) s(id, at)
     on conflict (webhook_id) do update set next_slot_at = excluded.next_slot_at`,
    [paced.map(({ id }) => id), paced.map(({ nextSlotAt }) => nextSlotAt)],
  );
}

/** What an attempt needs of its event. */
export interface Payload {
  id: string;
  tenant: string;
  createdMs: number;
  attributes: Record<string, string>;
  data: string;
  isTest: boolean;
  traceparent: string | null;
}

/** By event id. */
export async function readPayloads(tx: Queryable, entries: Entry[]): Promise<Map<string, Payload>> {
  if (entries.length === 0) return new Map();
  const rows = await tx.query<Payload>(
    `select id, tenant, round(date_part('epoch', created_at) * 1000) as created_ms,
       attributes, data, is_test, traceparent
     from events where id = any($1::text[])`,
    [entries.map(({ eventId }) => eventId)],
  );
  return new Map(rows.map((row) => [row.id, row]));
}

/** Prolongs these leases, and returns some that had lapsed. A row that is being moved is passed over. */
export function renewLeases(db: Queryable, held: { id: string; leaseId: string | null }[]) {
  return db.query<Ref>(
    `with renewed as (
       update queue set lease_until = now() + ${LEASE} where id = any(array(
         select id from queue where id = any($1::uuid[]) and lease_id = any($2::uuid[]) for update skip locked)))
     select id, webhook_id from queue where lease_until < now() order by lease_until limit ${PAGE}`,
    [held.map(({ id }) => id), [...new Set(held.map(({ leaseId }) => leaseId))]],
  );
}
