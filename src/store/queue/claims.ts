import { groupBy } from '../../core/collections.js';
import type { StoredStatus, Trigger } from '../../core/delivery.js';
import { LARGE_BYTES } from '../../core/gate.js';
import type { Labels } from '../../core/workflow-contract.js';
import { only, type Queryable } from '../postgres/database.js';
import { ANNOUNCE_RELEASE } from '../postgres/watch.js';

export const LEASE = `interval '10 seconds'`;

/** A claimed delivery with its event: all that an attempt needs but the webhook. */
export interface Job extends Labels {
  id: string;
  claimId: string;
  burstId: string | null;
  slots: number;
  sendInMs: number;
  status: StoredStatus;
  forced: boolean;
  orderingKey: string | null;
  trigger: Trigger;
  attemptCount: number;
  step: number;
  scheduleStartedAt: Date | null;
  eventTenant: string;
  eventCreatedMs: number;
  /** When its first attempt was due. */
  dueMs: number;
  attributes: Record<string, string>;
  data: string;
  isTest: boolean;
  traceparent: string | null;
  configVersion: number;
}

const jobsOf = (deliveries: string) => `
  select d.id, d.claim_id, d.burst_id, d.claim_lanes as slots, d.status, d.forced, d.trigger, d.attempt_count, d.step,
    d.schedule_started_at, d.ordering_key, d.webhook_id, d.event_id, d.event_type, d.tenant, e.tenant as event_tenant,
    e.attributes, e.data, e.is_test, e.traceparent, round(date_part('epoch', e.created_at) * 1000) as event_created_ms,
    round(date_part('epoch', greatest(d.created_at, d.deliver_at)) * 1000) as due_ms,
    greatest(0, date_part('epoch', d.send_at - now()) * 1000) as send_in_ms,
    (select version from config_version) as config_version
  from ${deliveries} d, lateral (select * from events where id = d.event_id offset 0) e`;

const take = (claimIds: string) => `
  with taken as (
    update claims set taken = true, expires_at = now() + ${LEASE}
    where id = ${claimIds} and not taken and expires_at > clock_timestamp()
    returning id, set_config('synchronous_commit', 'off', true))
  ${jobsOf(`taken, lateral (select * from deliveries where claim_id = taken.id and stage = 'claimed' order by seq)`)}`;

const TAKE_BURST = take('$1');
const TAKE_SINGLES = take(
  'any(array(select claim_id from deliveries where id = any($1::uuid[]) and burst_id is null))',
);

/** A claim is taken once, so an activity that runs twice finds nothing the second time. */
export const takeBurst = (db: Queryable, claimId: string) => db.query<Job>(TAKE_BURST, [claimId]);

/** For each id, its job or none. Of two askers for one delivery, only the first gets it. */
export async function takeSingles(db: Queryable, deliveryIds: string[]): Promise<Job[][]> {
  const jobs = groupBy(await db.query<Job>(TAKE_SINGLES, [deliveryIds]), ({ id }) => id);
  return deliveryIds.map((id) => jobs.get(id)?.splice(0) ?? []);
}

/** Renewing the claim keeps a sweep from dropping it without seeing its new delivery. */
const TAKE_NEXT = `
  with renewed as (update claims set expires_at = now() + ${LEASE} where id = any($1::uuid[]) returning id),
  heads as (
    select d.id, j.claim, j.burst, j.slots
    from unnest($1::uuid[], $2::uuid[], $3::integer[], $4::text[], $5::text[]) j(claim, burst, slots, webhook, key),
      lateral (select id from deliveries where webhook_id = j.webhook and ordering_key = j.key and stage <> 'done'
               order by seq limit 1) d
    where j.claim in (select id from renewed)),
  next as (
    update deliveries d set stage = 'claimed',
      (claim_id, burst_id, claim_lanes) = (select claim, burst, slots from heads where id = d.id)
    where id = any(array(select id from heads)) and stage::text = 'blocked' and data_bytes <= ${LARGE_BYTES}
    returning *)
  ${jobsOf('next')}`;

/** Passes each job's slot and key on to the key's next delivery. Only for the transaction that records the jobs. */
export async function takeNextInKeys(tx: Queryable, jobs: Job[]): Promise<Job[]> {
  const columns = ['claimId', 'burstId', 'slots', 'webhookId', 'orderingKey'] as const;
  const values = columns.map((name) => jobs.map((job) => job[name]));
  return jobs.length > 0 ? tx.query<Job>(TAKE_NEXT, values) : [];
}

/** A claim that is gone counts as taken. */
export async function takenAmong(db: Queryable, ids: string[]): Promise<string[]> {
  const sql =
    'select unnest($1::uuid[]) as id except select id from claims where id = any($1::uuid[]) and not taken';
  return ids.length > 0 ? (await db.query<{ id: string }>(sql, [ids])).map(({ id }) => id) : [];
}

/** One that still has a delivery, whose attempt could not be recorded, is left to run out. */
export async function closeClaims(db: Queryable, ids: string[]): Promise<void> {
  if (ids.length === 0) return;
  await db.query(
    `delete from claims c where id = any($1::uuid[])
       and not exists (select from deliveries where claim_id = c.id and stage = 'claimed' offset 0)`,
    [ids],
  );
}

/** Returns the database's time. */
export async function renewClaims(db: Queryable, ids: string[]): Promise<Date> {
  const rows = await db.query<{ now: Date }>(
    `with renewed as (update claims set expires_at = now() + ${LEASE} where id = any($1::uuid[])) select now()`,
    [ids],
  );
  return only(rows).now;
}

/** Back to the gate with no attempt used, honouring a cancellation or resend that came meanwhile. */
const UNCLAIM = `update deliveries set
  stage = case when status = 'CANCELLED' then 'done'::delivery_stage else 'queued' end,
  handover_at = case when status = 'CANCELLED' and burst_id is null then now() else handover_at end,
  trigger = case when resend_requested then 'resend' else trigger end,
  resend_requested = false, claim_id = null, burst_id = null, claim_lanes = null, send_at = null`;

const ANNOUNCE = `returning ${ANNOUNCE_RELEASE}`;

export async function giveBack(db: Queryable, claimId: string, deliveryIds: string[]): Promise<void> {
  await db.query(`${UNCLAIM} where id = any($2::uuid[]) and claim_id = $1 ${ANNOUNCE}`, [
    claimId,
    deliveryIds,
  ]);
}

const dropClaims = (which: string) => `
  with dropped as (delete from claims where ${which} returning id)
  ${UNCLAIM} where stage = 'claimed' and claim_id = any(array(select id from dropped)) ${ANNOUNCE}`;

/** For a claim whose workflow could not be started. */
export async function withdrawClaim(db: Queryable, id: string): Promise<void> {
  await db.query(dropClaims('id = $1 and not taken'), [id]);
}

/** Frees the slots of a worker that died. Returns the deliveries freed. */
export async function sweepExpiredClaims(db: Queryable, asOf: Date): Promise<number> {
  return (await db.query(dropClaims('expires_at < $1'), [asOf])).length;
}
