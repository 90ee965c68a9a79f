import { groupBy } from '../core/collections.js';
import type { StoredStatus, Trigger } from '../core/delivery.js';
import { only, type Queryable } from './database.js';
import { ANNOUNCE_HANDOVER, ANNOUNCE_WORK } from './watch.js';

export const LEASE = `interval '10 seconds'`;

/** A claimed delivery with its event: all that an attempt needs but the webhook. */
export interface Job {
  id: string;
  claimId: string;
  burstId: string | null;
  claimLanes: number;
  sendInMs: number;
  status: StoredStatus;
  forced: boolean;
  orderingKey: string | null;
  trigger: Trigger;
  attemptCount: number;
  step: number;
  scheduleStartedAt: Date | null;
  webhookId: string;
  eventId: string;
  eventType: string;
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

const take = (claimIds: string) => `
  with taken as (
    update claims set taken = true, expires_at = now() + ${LEASE} where id = ${claimIds} and not taken
    returning id, set_config('synchronous_commit', 'off', true), (select version from config_version))
  select d.id, d.claim_id, d.burst_id, d.claim_lanes, d.status, d.forced, d.trigger, d.attempt_count, d.step,
    d.schedule_started_at, d.ordering_key, d.webhook_id, d.event_id, d.event_type, e.tenant as event_tenant,
    e.attributes, e.data, e.is_test, e.traceparent, round(date_part('epoch', e.created_at) * 1000) as event_created_ms,
    round(date_part('epoch', greatest(d.created_at, d.deliver_at)) * 1000) as due_ms,
    greatest(0, date_part('epoch', d.send_at - now()) * 1000) as send_in_ms, taken.version as config_version
  from taken,
    lateral (select * from deliveries where claim_id = taken.id and stage = 'claimed' order by seq) d,
    lateral (select * from events where id = d.event_id offset 0) e`;

const TAKE_GROUP = take('$1');
const TAKE_SINGLES = take(
  'any(array(select claim_id from deliveries where id = any($1::uuid[]) and burst_id is null))',
);

/** A claim is taken once, so an activity that runs twice finds nothing the second time. */
export const takeGroup = (db: Queryable, claimId: string) => db.query<Job>(TAKE_GROUP, [claimId]);

/** For each id, its job or none. Of two askers for one delivery, only the first gets it. */
export async function takeSingles(db: Queryable, deliveryIds: string[]): Promise<Job[][]> {
  const jobs = groupBy(await db.query<Job>(TAKE_SINGLES, [deliveryIds]), ({ id }) => id);
  return deliveryIds.map((id) => jobs.get(id)?.splice(0) ?? []);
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

const ANNOUNCE = `returning ${ANNOUNCE_WORK}, ${ANNOUNCE_HANDOVER}`;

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

/** Frees the slots of a worker that died, and clears away finished claims. Returns the deliveries freed. */
export async function sweepExpiredClaims(db: Queryable, asOf: Date): Promise<number> {
  return (await db.query(dropClaims('expires_at < $1'), [asOf])).length;
}
