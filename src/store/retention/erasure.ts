import { eraseAttempts } from '../history/attempts.js';
import type { Queryable } from '../postgres/database.js';
import type { Listed } from '../postgres/paging.js';
import { idsOf, moveQueued, type Ref } from '../queue/entries.js';
import { statusOf } from '../queue/moves.js';

/** The gate and the recorder may wait for a page's locks, so a page is small. */
export const EVENTS_AT_ONCE = 500;
const DELIVERIES_AT_ONCE = 2000;

export type EventRow = Listed & { id: string };

/** The first of these events, as far as their deliveries make a page. At least one. */
export async function pageAmong<Event extends { id: string }>(db: Queryable, events: Event[]) {
  const counts = await db.query<{ count: number }>(
    `select (select count(*) from deliveries where event_id = e.id) as count
     from unnest($1::text[]) with ordinality e(id, place) order by place`,
    [idsOf(events)],
  );
  let deliveries = 0;
  return events.filter((_, index) => {
    deliveries += counts[index]?.count ?? 0;
    return index === 0 || deliveries <= DELIVERIES_AT_ONCE;
  });
}

/**
 * Locks those that still have their payloads, and their deliveries. Events come first: a recovery holds an event
 * while it adds a delivery, which the second statement therefore sees.
 */
export async function lockUnerased(tx: Queryable, ids: string[]) {
  const lock = async (rows: string, values: string[]) =>
    idsOf(await tx.query<{ id: string }>(`select id from ${rows} order by id for update`, [values]));
  const eventIds = await lock('events where id = any($1::text[]) and erased_at is null', ids);
  return { eventIds, deliveryIds: await lock('deliveries where event_id = any($1::text[])', eventIds) };
}

/**
 * The payload goes in the transaction that cancels its deliveries, so no worker reads one without the other.
 * Its `data` stays an object, as answers promise. Its key stays as `digestOfKey` has it, unless that is taken.
 */
export async function eraseEvents(tx: Queryable, ids: string[]) {
  const { eventIds, deliveryIds } = await lockUnerased(tx, ids);
  if (eventIds.length === 0) return { erased: 0, cancelled: 0 };
  const queued = await tx.query<Ref>('select id, webhook_id from queue where id = any($1::uuid[])', [
    deliveryIds,
  ]);
  let cancelled = 0;
  await moveQueued(tx, queued, (moves, entry) => {
    if (statusOf(entry) !== 'CANCELLED') cancelled++;
    moves.make('cancel', entry, new Date(), 'erase');
  });
  await Promise.all([
    eraseAttempts(tx, deliveryIds),
    tx.query(
      `update events e set erased_at = now(), data = '{}', attributes = '{}', ordering_key = null, idempotency_key = (
         select digest from encode(sha256(convert_to(e.idempotency_key, 'UTF8')), 'hex') digest
         where not exists (select from events where idempotency_key = digest offset 0))
       where id = any($1::text[])`,
      [eventIds],
    ),
  ]);
  return { erased: eventIds.length, cancelled };
}
