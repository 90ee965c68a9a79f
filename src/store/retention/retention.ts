import { isForced } from '../../core/delivery.js';
import type { Bookmark, RetentionPage } from '../../core/workflow-contract.js';
import type { Queryable } from '../postgres/database.js';
import { bookmarkOf, type Listed, START } from '../postgres/paging.js';
import { idsOf, moveQueued, type Ref, webhookIdsOf } from '../queue/entries.js';
import { IS_HELD } from '../queue/gate.js';
import { tallyChange } from '../stats/rules.js';

const BATCH = 1000;

export interface Sweep {
  cutoff: Date;
  after: Bookmark | null;
}

/** The next batch of rows older than the cutoff. */
async function readBatch<Row>(tx: Queryable, select: string, { cutoff, after }: Sweep, locking = '') {
  const { createdAt, seq } = after ?? START;
  const rows = await tx.query<Listed & Row>(
    `${select} and created_at < $1 and (created_at, seq) > ($2, $3) and (deliver_at is null or deliver_at < $1)
     order by created_at, seq limit ${BATCH} ${locking}`,
    [cutoff, createdAt, seq],
  );
  const last = rows[BATCH - 1];
  return { rows, next: last ? bookmarkOf(last) : null };
}

/** They finish now, so they stay for one more retention period. */
export async function failHeld(tx: Queryable, sweep: Sweep, now: Date) {
  const held = `select id, webhook_id, created_at, seq from queue d where ${IS_HELD}`;
  const { rows, next } = await readBatch<Ref>(tx, held, sweep);
  const expired = await moveQueued(
    tx,
    rows,
    (moves, entry) => isForced(entry) || moves.make('expire', entry, now),
  );
  return { expired, next };
}

/**
 * An event's deliveries go together, and take it with them. Left without one of them, it would look to a
 * recovery like an event that the webhook never got.
 */
export async function deleteDeliveries(tx: Queryable, sweep: Sweep): Promise<RetentionPage> {
  const old = 'select event_id, created_at, seq from deliveries where true';
  const { rows, next } = await readBatch<{ eventId: string }>(tx, old, sweep);
  const eventIds = [...new Set(rows.map(({ eventId }) => eventId))];
  // A resend waits for these locks, and one that came first is seen by the next statement.
  await tx.query('select from deliveries where event_id = any($1::text[]) order by id for update', [
    eventIds,
  ]);
  const expired = await tx.query<Ref>(
    `select id, webhook_id from (
       select id, webhook_id, bool_and(coalesce(finished_at < $2, false)) over (partition by event_id) as has_expired
       from delivery_states where event_id = any($1::text[])) d
     where has_expired`,
    [eventIds, sweep.cutoff],
  );
  const events = await tx.query<{ id: string }>(
    `with expired as (select * from delivery_states where id = any($1::uuid[])),
     untallied as (${tallyChange(-1, 'expired')}),
     made as (delete from attempts where delivery_id = any($1)),
     ended as (delete from undelivered where id = any($1)),
     asked as (delete from wake_ups where webhook_id = any($2::text[]) and delivery_id = any($1)),
     deleted as (delete from deliveries where id = any($1))
     select id from events where id = any(array(select event_id from expired)) for update skip locked`,
    [idsOf(expired), [...new Set(webhookIdsOf(expired))]],
  );
  await deleteUnusedEvents(tx, idsOf(events));
  return { changed: expired.length, next };
}

/** What is locked by others waits for the next run. */
export async function deleteEvents(tx: Queryable, sweep: Sweep): Promise<RetentionPage> {
  const old = 'select id, created_at, seq from events where true';
  const { rows, next } = await readBatch<{ id: string }>(tx, old, sweep, 'for update skip locked');
  return { changed: await deleteUnusedEvents(tx, idsOf(rows)), next };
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
