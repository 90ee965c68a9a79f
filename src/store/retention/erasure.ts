import type { Queryable } from '../postgres/database.js';
import type { Listed } from '../postgres/paging.js';
import { ANNOUNCE_RELEASE } from '../postgres/watch.js';
import { cancelDeliveries } from '../queue/delivery-changes.js';
import { ERASED_DATA, KEY_DIGEST } from './erased-events.js';

/** The gate and the recorder may wait for a page's locks, so a page is small. */
export const EVENTS_AT_ONCE = 500;
const DELIVERIES_AT_ONCE = 2000;

export type EventRow = Listed & { id: string };

/** The first of these events, as far as their deliveries make a page. At least one. */
export async function pageAmong<Event extends { id: string }>(db: Queryable, events: Event[]) {
  const counts = await db.query<{ count: number }>(
    `select (select count(*) from deliveries where event_id = e.id) as count
     from unnest($1::text[]) with ordinality e(id, place) order by place`,
    [events.map(({ id }) => id)],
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
  await tx.query('select from events where id = any($1::text[]) order by id for update', [ids]);
  const events = await tx.query<{ id: string }>(
    `select id from events e
     where id = any($1::text[]) and not exists (select from erased_events where event_id = e.id offset 0)`,
    [ids],
  );
  const eventIds = events.map(({ id }) => id);
  const deliveries = await tx.query<{ id: string }>(
    'select id from deliveries where event_id = any($1::text[]) order by id for update',
    [eventIds],
  );
  return { eventIds, deliveryIds: deliveries.map(({ id }) => id) };
}

/**
 * The payload goes in the transaction that cancels its deliveries, so no worker reads one without the other.
 * Error messages stay, since they never quote a payload or a reply. Call `forgetOrderingKeys` after the commit.
 */
export async function eraseEvents(tx: Queryable, ids: string[]) {
  const { eventIds, deliveryIds } = await lockUnerased(tx, ids);
  if (eventIds.length === 0) return { erased: 0, cancelled: 0 };
  const [cancelled] = await Promise.all([
    cancelDeliveries(tx, deliveryIds),
    tx.query(
      `update deliveries set erased = true, ordering_key = case when stage = 'claimed' then ordering_key end
       where id = any($1::uuid[])`,
      [deliveryIds],
    ),
    tx.query('select erase_attempts($1::uuid[])', [deliveryIds]),
    tx.query(
      `update events e set data = $2, attributes = '{}', ordering_key = null, idempotency_key = ${KEY_DIGEST}
       where id = any($1::text[])`,
      [eventIds, ERASED_DATA],
    ),
    tx.query('insert into erased_events (event_id) select unnest($1::text[])', [eventIds]),
  ]);
  return { erased: eventIds.length, cancelled: cancelled.length };
}

const nothingWaitsWithKeyOf = (row: string) => `not exists (select from deliveries
  where webhook_id = ${row}.webhook_id and ordering_key = ${row}.ordering_key and stage <> 'done' and not erased offset 0)`;

/**
 * An attempt in flight keeps its key's turn, and the gate its note, only while another event needs that key.
 * Each statement must see the one before committed, or it could miss a delivery that the gate is blocking just now.
 */
export async function forgetOrderingKeys(db: Queryable): Promise<void> {
  await db.query(
    `with holding as (
       select id, webhook_id, ordering_key from deliveries d
       where stage = 'claimed' and erased and ordering_key is not null and ${nothingWaitsWithKeyOf('d')} for update),
     freed as (update deliveries set ordering_key = null where id = any(array(select id from holding)))
     insert into releases (webhook_id, ordering_key) select webhook_id, ordering_key from holding
     returning ${ANNOUNCE_RELEASE}`,
  );
  await db.query(`delete from releases r where ordering_key is not null and ${nothingWaitsWithKeyOf('r')}`);
}
