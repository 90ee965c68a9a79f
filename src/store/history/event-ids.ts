import type { Queryable } from '../postgres/database.js';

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
