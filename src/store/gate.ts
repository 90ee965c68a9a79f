import type { Candidate, Line, WaitingWebhook } from '../core/gate.js';
import type { WebhookStatus } from '../core/webhook.js';
import type { DeliveryInput } from '../core/workflow-contract.js';
import { LEASE } from './claims.js';
import { only, type Queryable } from './database.js';
import { ADVISORY_LOCKS } from './locks.js';

// `stage::text =`, `|| ''` and `offset 0` keep the planner off the wrong index. Slots are read and written against
// now(), which stands still in a transaction, so that the time a pass takes does not slow the pace.

/** Rows that one statement moves between stages, so that a pass stays short however large the backlog. */
const PAGE = 2000;

export type WaitingLine = Line &
  Pick<WaitingWebhook, 'id' | 'maxConcurrency' | 'rateLimit' | 'slotInMs' | 'stalled'> & {
    status: WebhookStatus | 'DELETED';
  };

export interface QueuedDelivery extends Candidate, Omit<DeliveryInput, 'deliveryId'> {
  hasWorkflow: boolean;
}

/** One pass at a time in the whole installation. Losing a claim in a crash loses nothing, so it is not flushed. */
export async function lockGate(tx: Queryable): Promise<void> {
  await tx.query(
    `select pg_advisory_xact_lock(${ADVISORY_LOCKS.gate}), set_config('synchronous_commit', 'off', true)`,
  );
}

/** Whether the rarer statements have anything to do. */
export async function hasTurnsToSettle(tx: Queryable): Promise<boolean> {
  const rows = await tx.query<{ any: boolean }>(
    `select (select seq from releases order by seq limit 1) is not null
         or (select seq from deliveries where stage = 'ordering' order by seq limit 1) is not null as any`,
  );
  return only(rows).any;
}

/**
 * Sends what activated webhooks had held, and the next delivery of each freed key, back towards the queue.
 * A webhook that has been paused again is left alone, or its backlog would go round for ever.
 */
export async function applyReleases(tx: Queryable): Promise<void> {
  await tx.query(
    `with notes as (select * from releases order by seq limit ${PAGE}),
     unheld as (
       select d.id from notes n, lateral (
         select id from deliveries where webhook_id = n.webhook_id and stage = 'held' order by seq limit ${PAGE}) d
       where n.ordering_key is null
         and (select status from webhooks where id = n.webhook_id) in ('ACTIVE', 'DELETED')
       limit ${PAGE}),
     heads as (
       select d.id from notes n, lateral (
         select id, stage from deliveries
         where webhook_id = n.webhook_id and ordering_key = n.ordering_key and stage <> 'done'
         order by seq limit 1) d
       where d.stage = 'blocked'),
     used as (
       delete from releases where seq = any(array(
         select seq from notes where ordering_key is not null or (select count(*) from unheld) < ${PAGE})))
     update deliveries set stage = entry_stage(ordering_key)
     where id = any(array(select id from unheld union all select id from heads))
       and stage::text in ('held', 'blocked')`,
  );
}

/** A delivery gets its key's turn when no earlier one is unfinished and no other one has the turn. */
export async function settleTurns(tx: Queryable): Promise<void> {
  await tx.query(
    `update deliveries d set stage = case
       when d.seq = (select seq from deliveries o
                     where o.webhook_id = d.webhook_id and o.ordering_key = d.ordering_key and o.stage <> 'done'
                     order by seq limit 1)
        and not exists (select from deliveries o
                        where o.ordering_key = d.ordering_key and o.webhook_id || '' = d.webhook_id
                          and o.stage in ('queued', 'claimed') offset 0)
       then 'queued'::delivery_stage else 'blocked' end
     where id = any(array(select id from deliveries where stage = 'ordering' order by seq limit ${PAGE}))
       and stage::text = 'ordering'`,
  );
}

/** Hops from the head of one line to the next, so that a long backlog costs no more than a short one. */
export function readWaitingLines(tx: Queryable): Promise<WaitingLine[]> {
  return tx.query<WaitingLine>(
    `with recursive line as (
       (select webhook_id, forced, solo from deliveries where stage = 'queued'
        order by webhook_id, forced, solo limit 1)
       union all
       select next.* from line, lateral (
         select webhook_id, forced, solo from deliveries
         where stage = 'queued' and (webhook_id, forced, solo) > (line.webhook_id, line.forced, line.solo)
         order by webhook_id, forced, solo limit 1) next)
     select line.forced, line.solo, w.* from line, lateral (
       select id, status, max_concurrency, rate_limit,
         coalesce((select stalled from webhook_health where webhook_id = id), false) as stalled,
         case when rate_limit is null then 0 else greatest(0, (
           select date_part('epoch', next_slot_at - now()) * 1000
           from webhook_pacing where webhook_id = id)) end as slot_in_ms
       from webhooks where id = line.webhook_id offset 0) w`,
  );
}

/** A claim's deliveries never run in more lanes than it was granted, however many they are. */
export async function readInFlight(tx: Queryable): Promise<Map<string, number>> {
  const rows = await tx.query<{ webhookId: string; inFlight: number }>(
    `select webhook_id, sum(lanes)::integer as in_flight from (
       select webhook_id, least(count(*), max(claim_lanes)) as lanes
       from deliveries where stage = 'claimed' group by claim_id, webhook_id) claim
     group by webhook_id`,
  );
  return new Map(rows.map(({ webhookId, inFlight }) => [webhookId, inFlight]));
}

export async function holdSome(tx: Queryable, webhookIds: string[]): Promise<void> {
  await tx.query(
    `update deliveries set stage = 'held' where id = any(array(
       select d.id from unnest($1::text[]) w(id), lateral (
         select id from deliveries where webhook_id = w.id and not forced and stage = 'queued'
         order by forced, solo, seq limit ${PAGE}) d
       limit ${PAGE}))
       and stage::text = 'queued' and not forced`,
    [webhookIds],
  );
}

/**
 * Takes from a webhook's lines in turn, so that new events, retries and a recovery share its lanes. Resends and
 * tests lead; the others draw lots, since lanes often come free one at a time.
 */
export function readCandidates(tx: Queryable, lines: (Line & { webhookId: string; count: number })[]) {
  return tx.query<QueuedDelivery>(
    `select d.id, d.webhook_id, d.tenant, d.event_id, d.event_type, d.data_bytes, d.forced, d.solo, d.has_workflow
     from json_to_recordset($1::json) as l("webhookId" text, forced boolean, solo boolean, count integer),
     lateral (
       select *, row_number() over (order by seq rows unbounded preceding) as place from deliveries
       where stage = 'queued' and webhook_id = l."webhookId" and forced = l.forced and solo = l.solo
       order by seq limit l.count) d
     order by d.place, d.forced and d.solo desc, random()`,
    [JSON.stringify(lines)],
  );
}

export interface NewClaim {
  id: string;
  isGroup: boolean;
  grants: { candidate: { id: string }; lanes: number; sendInMs: number }[];
}

/** Returns the ids of those still there to claim. One that has gained a workflow meanwhile joins no group. */
export async function writeClaims(tx: Queryable, claims: NewClaim[]): Promise<Set<string>> {
  const terms: Record<string, unknown[]> = {};
  claims.forEach(({ grants }, index) => {
    for (const { candidate, lanes, sendInMs } of grants) terms[candidate.id] = [index + 1, lanes, sendInMs];
  });
  const rows = await tx.query<{ id: string }>(
    `with leases as (insert into claims (id, expires_at) select unnest($1::uuid[]), clock_timestamp() + ${LEASE})
     update deliveries d set (stage, claim_id, burst_id, claim_lanes, send_at) = (
       select 'claimed'::delivery_stage, ($1::uuid[])[(term->0)::integer], ($2::uuid[])[(term->0)::integer],
              (term->1)::integer, now() + nullif((term->2)::float8, 0) * interval '1 ms'
       from jsonb_extract_path($3::jsonb, d.id::text) term)
     where id = any(array(select jsonb_object_keys($3::jsonb)::uuid)) and stage::text = 'queued'
       and not (solo and ($2::uuid[])[($3::jsonb -> d.id::text -> 0)::integer] is not null)
     returning id`,
    [
      claims.map(({ id }) => id),
      claims.map(({ id, isGroup }) => (isGroup ? id : null)),
      JSON.stringify(terms),
    ],
  );
  return new Set(rows.map(({ id }) => id));
}

export async function writeSlots(tx: Queryable, slots: Map<string, number>): Promise<void> {
  if (slots.size === 0) return;
  await tx.query(
    `insert into webhook_pacing select id, now() + ms * interval '1 ms'
     from unnest($1::text[], $2::float8[]) s(id, ms)
     on conflict (webhook_id) do update set next_slot_at = excluded.next_slot_at`,
    [[...slots.keys()], [...slots.values()]],
  );
}
