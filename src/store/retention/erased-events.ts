import { createHash } from 'node:crypto';
import type { Queryable } from '../postgres/database.js';

/** What stands in for an erased event's `data`. Released answers promise an object. */
export const ERASED_DATA = '{}';

/** An Idempotency-Key may name a person, so an erased event keeps only this of it. No stored key looks like it. */
export const digestOfKey = (key: string) => createHash('sha256').update(key).digest('hex');

/**
 * For a statement on `events e`: `digestOfKey` of its key. Null if another event has that already, because an older
 * process stored this one as new when it was a repeat.
 */
export const KEY_DIGEST = `(select digest from encode(sha256(convert_to(e.idempotency_key, 'UTF8')), 'hex') digest
  where not exists (select from events where idempotency_key = digest offset 0))`;

/** When each was erased, by event id. The others are left out. */
export async function erasedAmong(db: Queryable, eventIds: string[]): Promise<Map<string, Date>> {
  if (eventIds.length === 0) return new Map();
  const rows = await db.query<{ eventId: string; erasedAt: Date }>(
    'select event_id, erased_at from erased_events where event_id = any($1::text[])',
    [eventIds],
  );
  return new Map(rows.map(({ eventId, erasedAt }) => [eventId, erasedAt]));
}
