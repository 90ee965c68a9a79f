import type { Queryable } from '../postgres/database.js';
import { type PageRequest, readPage } from '../postgres/paging.js';

export interface EventType {
  type: string;
  description: string | null;
  schema: object | boolean | null;
  /** JSON text, kept as it was written. */
  example: string | null;
}

export async function findEventType(db: Queryable, type: string): Promise<EventType | undefined> {
  return (await db.query<EventType>('select * from event_types where type = $1', [type]))[0];
}

export function listEventTypes(db: Queryable, page: PageRequest) {
  return readPage<EventType>(db, { select: 'select * from event_types', table: 'event_types' }, page);
}

/** Says whether it wrote: with `replace` off, a type that exists is left as it is. */
export async function saveEventType(tx: Queryable, eventType: EventType, { replace }: { replace: boolean }) {
  const { type, description, schema, example } = eventType;
  const rows = await tx.query(
    `insert into event_types (type, description, schema, example) values ($1, $2, $3, $4)
     on conflict (type) do update
       set description = excluded.description, schema = excluded.schema, example = excluded.example where $5
     returning 1`,
    [type, description, schema === null ? null : JSON.stringify(schema), example, replace],
  );
  return rows.length > 0;
}

export async function deleteEventType(tx: Queryable, type: string) {
  const sql = 'delete from event_types where type = $1 returning type';
  return (await tx.query<{ type: string }>(sql, [type]))[0];
}
