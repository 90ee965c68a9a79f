import type { RetentionPage } from '../../core/workflow-contract.js';
import { only, type Queryable } from '../postgres/database.js';
import { bookmarkOf, START } from '../postgres/paging.js';
import { EVENTS_AT_ONCE, type EventRow, eraseEvents, lockUnerased, pageAmong } from './erasure.js';
import type { Sweep } from './retention.js';

/** An event's time is set before its commit, by another machine. The next run reads this much again. */
const LATE_COMMIT = `interval '5 minutes'`;

type Standing = { id: string; unfinishedAt: Date };

/** The last moment at which each is known to be unfinished. Erased events are left out. */
function standingsOf(db: Queryable, ids: string[], now: Date) {
  return db.query<Standing>(
    `select id, greatest(created_at, deliver_at, (
       select max(coalesce(finished_at, $2)) from delivery_states where event_id = e.id))
       as unfinished_at
     from events e where id = any($1::text[]) and erased_at is null`,
    [ids, now],
  );
}

/** Erases those that finished before the cutoff, and notes the others. Returns how many it erased. */
async function eraseOrKeep(tx: Queryable, events: { id: string }[], cutoff: Date, now: Date) {
  if (events.length === 0) return 0;
  const ids = events.map(({ id }) => id);
  const expiredOf = (standings: Standing[]) =>
    standings.filter(({ unfinishedAt }) => unfinishedAt < cutoff).map(({ id }) => id);
  // Only what looks finished is locked, so that sending never waits. A resend may come before the lock does.
  const { eventIds } = await lockUnerased(tx, expiredOf(await standingsOf(tx, ids, now)));
  const { erased } = await eraseEvents(tx, expiredOf(await standingsOf(tx, eventIds, now)));
  const kept = await standingsOf(tx, ids, now);
  await tx.query('delete from kept_payloads where event_id = any($1::text[])', [ids]);
  await tx.query('insert into kept_payloads select * from unnest($1::text[], $2::timestamptz[])', [
    kept.map(({ id }) => id),
    kept.map(({ unfinishedAt }) => unfinishedAt),
  ]);
  return erased;
}

/**
 * One page. A run goes on from where the last one ended, and reads an event that it had to keep again only when that
 * could have expired, so its cost does not grow with what is stored. The lock lets one run work at a time.
 */
export async function erasePayloads(
  tx: Queryable,
  { cutoff, after }: Sweep,
  now: Date,
): Promise<RetentionPage> {
  const { reached } = only(await tx.query<{ reached: Date }>('select reached from payload_sweep for update'));
  const isStart = !after || after.createdAt === START.createdAt;
  const from = isStart ? bookmarkOf({ createdAt: reached, seq: 0 }) : after;
  const kept = await tx.query<{ id: string }>(
    `select event_id as id from kept_payloads where unfinished_at < $1 order by unfinished_at limit ${EVENTS_AT_ONCE}`,
    [cutoff],
  );
  if (kept.length > 0) {
    const changed = await eraseOrKeep(tx, await pageAmong(tx, kept), cutoff, now);
    if (kept.length === EVENTS_AT_ONCE || changed > 0) return { changed, next: from };
  }
  const events = await tx.query<EventRow>(
    `select id, created_at, seq from events where created_at < $1 and (created_at, seq) > ($2, $3)
     order by created_at, seq limit ${EVENTS_AT_ONCE}`,
    [cutoff, from.createdAt, from.seq],
  );
  const page = await pageAmong(tx, events);
  const changed = await eraseOrKeep(tx, page, cutoff, now);
  const last = page.at(-1);
  await tx.query(`update payload_sweep set reached = greatest(reached, least($1, now() - ${LATE_COMMIT}))`, [
    last?.createdAt ?? cutoff,
  ]);
  const isAll = page.length === events.length && events.length < EVENTS_AT_ONCE;
  return { changed, next: last && !isAll ? bookmarkOf(last) : null };
}
