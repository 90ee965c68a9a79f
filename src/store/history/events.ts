import { createHash } from 'node:crypto';
import type { Scope } from '../../core/access.js';
import type { Queryable } from '../postgres/database.js';
import { Conditions } from '../postgres/paging.js';
import type { NewEvent } from '../queue/accept.js';
import { type SearchRequest, searchPage } from '../search/search.js';
import type { PayloadView } from './payloads.js';

export type KeptEvent = NewEvent & { isTest: boolean; erasedAt: Date | null };

/** An Idempotency-Key may name a person, so an erased event keeps only this of it. No stored key looks like it. */
export const digestOfKey = (key: string) => createHash('sha256').update(key).digest('hex');

export function findEventsByIdOrKey(db: Queryable, ids: string[], idempotencyKeys: string[]) {
  return db.query<KeptEvent>(
    `select * from events where id = any($1::text[])
     union all select * from events where idempotency_key = any($2::text[])`,
    [ids, idempotencyKeys],
  );
}

export async function findEvent(db: Queryable, scope: Scope, id: string) {
  const ids = await eventIdsMeantBy(db, id);
  const where = new Conditions().and('id = any(?::text[])', ids).and('tenant = ?', scope.tenant);
  const events = await db.query<KeptEvent>(`select * from events where ${where}`, where.values);
  return events.find((event) => event.id === id) ?? events[0];
}

export function listEvents(
  db: Queryable,
  view: PayloadView,
  query: SearchRequest & { tenant?: string; type?: string },
) {
  const where = new Conditions()
    .and('tenant = ?', view.tenant)
    .and('tenant = ?', query.tenant)
    .and('type = ?', query.type);
  const select =
    'select id, seq, type, tenant, attributes, ordering_key, deliver_at, created_at, erased_at from events';
  return searchPage<Omit<KeptEvent, 'data'>>(db, { select, from: 'events', where }, query, view);
}

const HEX_ID = /^evt_[0-9a-f]{32}$/;

/** Spelt as in the index `events_by_hex_id`, which is used only then. */
const BY_HEX_ID = `select id from events where (length(id) <> 36 or rtrim(id, '0123456789abcdef') <> 'evt_')
  and substr(sha256(replace(id, chr(92), repeat(chr(92), 2))::bytea), 1, 16) = decode($1, 'hex')`;

/**
 * The events that an id can mean: the one that has it, and the one whose subscribers saw it as `{{event.hexId}}`.
 * It looks in every tenant, so the caller applies its scope to what it reads by these ids.
 */
export async function eventIdsMeantBy(db: Queryable, id: string): Promise<string[]> {
  if (!HEX_ID.test(id)) return [id];
  const sources = await db.query<{ id: string }>(BY_HEX_ID, [id.slice('evt_'.length)]);
  return [id, ...sources.map((source) => source.id)];
}
