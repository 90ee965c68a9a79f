import { holdsValue } from '../../core/payload-values.js';
import type { Bookmark } from '../../core/workflow-contract.js';
import type { PayloadView } from '../history/payloads.js';
import type { Queryable } from '../postgres/database.js';
import type { Conditions, Listed } from '../postgres/paging.js';
import { searchPattern } from './pattern.js';

export interface Scan {
  /** `events`, or some deliveries. */
  from: string;
  where: Conditions;
  text: string;
  view: PayloadView;
}

export interface Size {
  rows: number;
  bytes: number;
}

export interface ScannedRow extends Listed {
  id: string;
  eventId: string;
  size: number;
  /** The slice's rows and bytes, up to and with this row. */
  rows: number;
  bytes: number;
  mayMatch: boolean;
}

/** Fetched and read in one go, which holds up the event loop. */
const CHUNK_BYTES = 256 * 1024;

/**
 * Looks at the next rows, newest first, and answers with those that may match and with the last.
 * Where paths are hidden every row may match, so that not even the time taken depends on what they hold.
 */
export function scanSlice(db: Queryable, scan: Scan, after: Bookmark | undefined, most: Size) {
  const { from, where, text, view } = scan;
  const values = [...where.values];
  const parameter = (value: unknown) => `$${values.push(value)}`;
  const older = after
    ? `and (created_at, seq) < (${parameter(after.createdAt)}, ${parameter(after.seq)})`
    : '';
  const rows = `from ${from} d where ${where} ${older} order by created_at desc, seq desc limit ${most.rows}`;
  const source =
    from === 'events'
      ? `select id, id as event_id, created_at, seq, data, attributes ${rows}`
      : `select d.*, e.* from (select id, event_id, created_at, seq ${rows}) d left join lateral (
           select data, attributes from events
           where id = d.event_id and tenant = coalesce(${parameter(view.tenant)}, tenant) offset 0) e on true`;
  const mayMatch = view.hiddenPaths.length > 0 ? 'true' : mayHold(text, parameter);
  return db.query<ScannedRow>(
    `with slice as (
       select id, event_id, created_at, seq, size, rows, bytes, ${mayMatch} as may_match
       from (select *, row_number() over newest as rows, sum(size) over newest as bytes
             from (select *, coalesce(octet_length(data) + octet_length(attributes::text), 0) as size
                   from (${source}) source) sized
             window newest as (order by created_at desc, seq desc rows unbounded preceding)) counted
       where bytes - size < ${most.bytes})
     select * from slice where may_match or rows = (select max(rows) from slice) order by rows`,
    values,
  );
}

function mayHold(text: string, parameter: (value: unknown) => string): string {
  const { plain, escapes, anyEscape, pattern } = searchPattern(text);
  const mayBeIn = (json: string) => {
    const has = (part: string) => `strpos(${json}, ${parameter(part)}) > 0`;
    return `case when ${has(plain)} or ${has(anyEscape)} and (${['false', ...escapes.map(has)].join(' or ')})
                 then ${json} ~ ${parameter(pattern)} else false end`;
  };
  return ['data collate "C"', 'attributes::text collate "C"'].map(mayBeIn).join(' or ');
}

export function* inChunks(rows: ScannedRow[]): Generator<ScannedRow[]> {
  let chunk: ScannedRow[] = [];
  let bytes = 0;
  for (const row of rows) {
    chunk.push(row);
    bytes += row.size;
    if (bytes < CHUNK_BYTES) continue;
    yield chunk;
    [chunk, bytes] = [[], 0];
  }
  if (chunk.length > 0) yield chunk;
}

/** A portal has deliveries of its descendants' events, but may not read those events, so they never match. */
export async function matchesAmong(db: Queryable, { text, view }: Scan, rows: ScannedRow[]) {
  const events = await db.query<{ id: string; data: string; attributes: object }>(
    'select id, data, attributes from events where id = any($1::text[]) and tenant = coalesce($2, tenant)',
    [rows.map(({ eventId }) => eventId), view.tenant],
  );
  const matching = events.filter(
    ({ data, attributes }) =>
      holdsValue(data, view.hiddenPaths, text) || Object.values(attributes).includes(text),
  );
  const ids = new Set(matching.map(({ id }) => id));
  return rows.filter(({ eventId }) => ids.has(eventId));
}
