import type { Bookmark, Labels, RetentionPage } from '../../core/workflow-contract.js';
import { IS_HELD } from '../history/deliveries.js';
import type { Queryable } from '../postgres/database.js';
import { bookmarkOf, type Listed, START } from '../postgres/paging.js';
import { ANNOUNCE_RELEASE } from '../postgres/watch.js';

const BATCH = 1000;
const DUE_BEFORE_CUTOFF = '(deliver_at is null or deliver_at < $1)';

export interface Sweep {
  cutoff: Date;
  after: Bookmark | null;
}

/** Locks the next batch of rows older than the cutoff. What is locked by others waits for the next run. */
async function lockBatch(tx: Queryable, table: string, condition: string, { cutoff, after }: Sweep) {
  const { createdAt, seq } = after ?? START;
  const rows = await tx.query<Listed & { id: string }>(
    `select id, created_at, seq from ${table} where created_at < $1 and (created_at, seq) > ($2, $3) and ${condition}
     order by created_at, seq limit ${BATCH} for update skip locked`,
    [cutoff, createdAt, seq],
  );
  const last = rows[BATCH - 1];
  return { ids: rows.map(({ id }) => id), next: last ? bookmarkOf(last) : null };
}

export interface Expired extends Labels {
  id: string;
  attemptCount: number;
  lastError: string;
}

/** They finish now, so they stay for one more retention period. */
export async function failHeld(tx: Queryable, sweep: Sweep, now: Date) {
  const condition = `${IS_HELD} and ${DUE_BEFORE_CUTOFF}`;
  const { ids, next } = await lockBatch(tx, 'deliveries d', condition, sweep);
  const expired = await tx.query<Expired>(
    `update deliveries set status = 'FAILED', stage = 'done', finished_at = $2, next_attempt_at = null,
       handover_at = now(), last_error = 'Still held when retention was reached'
     where id = any($1::uuid[])
     returning id, tenant, webhook_id, event_id, event_type, attempt_count, last_error, ${ANNOUNCE_RELEASE}`,
    [ids, now],
  );
  return { expired, next };
}

/**
 * An event's deliveries go together, and take it with them. Left without one of them, it would look to a
 * recovery like an event that the webhook never got.
 */
export async function deleteDeliveries(tx: Queryable, sweep: Sweep): Promise<RetentionPage> {
  const allExpired = `(select bool_and(stage = 'done' and finished_at < $1) from deliveries where event_id = d.event_id)`;
  const condition = `stage = 'done' and finished_at < $1 and ${DUE_BEFORE_CUTOFF} and ${allExpired}`;
  const { ids: batch, next } = await lockBatch(tx, 'deliveries d', condition, sweep);
  // The batch may end in the middle of an event, and a resend may have come before the rest were locked.
  const siblings = await tx.query<{ id: string; eventId: string; expired: boolean }>(
    `select id, event_id, stage = 'done' and finished_at < $1 as expired from deliveries
     where event_id in (select event_id from deliveries where id = any($2::uuid[])) for update`,
    [sweep.cutoff, batch],
  );
  const alive = new Set(siblings.filter(({ expired }) => !expired).map(({ eventId }) => eventId));
  const ids = siblings.filter(({ eventId }) => !alive.has(eventId)).map(({ id }) => id);
  await tx.query('delete from attempts where delivery_id = any($1::uuid[])', [ids]);
  const events = await tx.query<{ id: string }>(
    `with deleted as (delete from deliveries where id = any($1::uuid[]) returning event_id)
     select id from events where id = any(array(select event_id from deleted)) for update skip locked`,
    [ids],
  );
  await deleteUnusedEvents(
    tx,
    events.map(({ id }) => id),
  );
  return { changed: ids.length, next };
}

export async function deleteEvents(tx: Queryable, sweep: Sweep): Promise<RetentionPage> {
  const { ids, next } = await lockBatch(tx, 'events', DUE_BEFORE_CUTOFF, sweep);
  return { changed: await deleteUnusedEvents(tx, ids), next };
}

/** Deliveries are looked for after the lock is had, so that one which a recovery has just added is seen. */
async function deleteUnusedEvents(tx: Queryable, lockedIds: string[]): Promise<number> {
  const deleted = await tx.query(
    `delete from events e where id = any($1::text[]) and not exists (select from deliveries where event_id = e.id)
     returning 1`,
    [lockedIds],
  );
  return deleted.length;
}

export async function deleteLeftovers(tx: Queryable, { cutoff }: Sweep): Promise<number> {
  const recoveries = await tx.query(
    `delete from recoveries where created_at < $1 and phase in ('finished', 'cancelled') returning 1`,
    [cutoff],
  );
  const erasures = await tx.query('delete from erasures where finished_at < $1 returning 1', [cutoff]);
  const tokens = await tx.query('delete from api_keys where expires_at < now() returning 1');
  return recoveries.length + erasures.length + tokens.length;
}
