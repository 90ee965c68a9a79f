import type { Candidate, Grant, WaitingWebhook } from '../../core/gate.js';
import type { WebhookStatus } from '../../core/webhook.js';
import { only, type Queryable } from '../postgres/database.js';
import { ADVISORY_LOCKS } from '../postgres/locks.js';
import { LEASE } from './claims.js';
import { withQueueHeads } from './queue-heads.js';
import type { WorkflowLink } from './workflow-links.js';

// `stage::text =`, `|| ''` and `offset 0` keep the planner off the wrong index. Send times are read and written
// against now(), which stands still in a transaction, so that the time a pass takes does not slow the pace.

/** Rows that one statement moves between stages, so that it stays short however large the backlog. */
export const PAGE = 1000;

/** Where one of a webhook's queues starts. Nothing in it has a lower `seq`. */
export interface QueueHead {
  webhookId: string;
  /** 0 for new events, 1 for retries, 2 for recoveries, and 3 for resends and tests. */
  queue: number;
  seq: number;
}

export const QUEUE_HEAD = 'webhook_id, 2 * forced::integer + solo::integer as queue, seq';

/** Recoveries, resends and tests go out whatever the webhook's status. */
export const isForced = ({ queue }: QueueHead) => queue >= 2;

export interface QueuedDelivery extends Candidate, QueueHead, WorkflowLink {
  orderingKey: string | null;
}

export interface Claim {
  id: string;
  burstId: string | null;
  grants: Grant<QueuedDelivery>[];
}

/** One at a time in the whole installation. Losing a claim in a crash loses nothing, so it is not flushed. */
export async function lockGate(tx: Queryable): Promise<void> {
  await tx.query(
    `select pg_advisory_xact_lock(${ADVISORY_LOCKS.gate}), set_config('synchronous_commit', 'off', true)`,
  );
}

/** Hops from one queue to the next, so that a long backlog costs no more than a short one. */
export function readQueueHeads(db: Queryable): Promise<QueueHead[]> {
  return db.query<QueueHead>(`${withQueueHeads('seq')} select ${QUEUE_HEAD} from head`);
}

export type WebhookLimits = Omit<WaitingWebhook, 'inFlight' | 'replyMs'> & {
  status: WebhookStatus | 'DELETED';
};

export function readLimits(tx: Queryable, webhookIds: string[]): Promise<WebhookLimits[]> {
  return tx.query<WebhookLimits>(
    `select w.* from unnest($1::text[]) wanted(id), lateral (
       select id, status, max_concurrency, rate_limit, case when rate_limit is null then 0 else greatest(0, (
         select date_part('epoch', next_slot_at - now()) * 1000 from webhook_pacing where webhook_id = webhooks.id))
         end as send_in_ms
       from webhooks where id = wanted.id offset 0) w`,
    [webhookIds],
  );
}

/** The slots that all other claims hold. A claim never uses more than it was granted, however many it carries. */
export function readSlotsInUse(tx: Queryable, exceptClaimIds: string[]) {
  return tx.query<{ webhookId: string; slots: number }>(
    `select d.* from claims c, lateral (
       select webhook_id, least(count(*), max(claim_lanes)) as slots
       from deliveries where claim_id = c.id and stage = 'claimed' group by webhook_id) d
     where c.expires_at > now() and c.id not in (select unnest($1::uuid[]))`,
    [exceptClaimIds],
  );
}

const FROM_QUEUES = `
  from json_to_recordset($1::json) as q("webhookId" text, queue integer, seq bigint, count integer), lateral (
    select *, row_number() over (order by seq rows unbounded preceding) as place from deliveries
    where stage = 'queued' and webhook_id = q."webhookId" and forced = (q.queue >= 2) and solo = (q.queue % 2 = 1)
      and seq >= q.seq
    order by seq limit coalesce(q.count, ${PAGE})) d`;

/** Resends and tests lead, then retries, which have a schedule to keep. New events and recoveries draw lots. */
export function readCandidates(tx: Queryable, queues: (QueueHead & { count: number })[]) {
  return tx.query<QueuedDelivery>(
    `select d.id, d.webhook_id, q.queue, d.seq, d.tenant, d.event_id, d.event_type, d.data_bytes, d.ordering_key,
       d.forced, d.has_workflow ${FROM_QUEUES}
     order by d.solo desc, d.forced and d.solo desc, d.place, random()`,
    [JSON.stringify(queues)],
  );
}

/** Returns how many it held. */
export async function holdSome(tx: Queryable, queues: QueueHead[]): Promise<number> {
  const rows = await tx.query(
    `update deliveries set stage = 'held' where id = any(array(select d.id ${FROM_QUEUES} limit ${PAGE}))
       and stage::text = 'queued' and not forced returning 1`,
    [JSON.stringify(queues)],
  );
  return rows.length;
}

/** The deliveries that wait for these to free their ordering keys, up to `most`. */
export async function countBlockedBy(tx: Queryable, keyed: QueuedDelivery[], most: number): Promise<number> {
  const rows = await tx.query<{ count: number }>(
    `select count(*) from (
       select from json_to_recordset($1::json) as k("webhookId" text, "orderingKey" text, seq bigint), lateral (
         select stage from deliveries
         where webhook_id = k."webhookId" and ordering_key = k."orderingKey" and seq > k.seq and stage <> 'done'
         order by seq limit $2) d
       where d.stage = 'blocked' limit $2) blocked`,
    [JSON.stringify(keyed), most],
  );
  return only(rows).count;
}

/** Returns the claims without what was cancelled after it was read. */
export async function writeClaims(tx: Queryable, claims: Claim[]): Promise<Claim[]> {
  if (claims.length === 0) return [];
  const terms: Record<string, unknown[]> = {};
  claims.forEach(({ grants }, index) => {
    for (const { candidate, slots, sendInMs } of grants) terms[candidate.id] = [index + 1, slots, sendInMs];
  });
  const rows = await tx.query<{ id: string }>(
    `with leases as (insert into claims (id, expires_at) select unnest($1::uuid[]), clock_timestamp() + ${LEASE})
     update deliveries d set (stage, claim_id, burst_id, claim_lanes, send_at) = (
       select 'claimed'::delivery_stage, ($1::uuid[])[(term->0)::integer], ($2::uuid[])[(term->0)::integer],
              (term->1)::integer, now() + nullif((term->2)::float8, 0) * interval '1 ms'
       from jsonb_extract_path($3::jsonb, d.id::text) term)
     where id = any(array(select jsonb_object_keys($3::jsonb)::uuid)) and stage::text = 'queued'
     returning id`,
    [claims.map(({ id }) => id), claims.map(({ burstId }) => burstId), JSON.stringify(terms)],
  );
  const claimed = new Set(rows.map(({ id }) => id));
  for (const claim of claims)
    claim.grants = claim.grants.filter(({ candidate }) => claimed.has(candidate.id));
  return claims.filter(({ grants }) => grants.length > 0);
}

export async function writeSendTimes(tx: Queryable, paced: WaitingWebhook[]): Promise<void> {
  if (paced.length === 0) return;
  await tx.query(
    `insert into webhook_pacing select id, now() + ms * interval '1 ms'
     from unnest($1::text[], $2::float8[]) s(id, ms)
     on conflict (webhook_id) do update set next_slot_at = excluded.next_slot_at`,
    [paced.map(({ id }) => id), paced.map(({ sendInMs }) => sendInMs)],
  );
}
