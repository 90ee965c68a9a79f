import { decodeCursor, encodeCursor } from '../../core/cursor.js';
import type { Bookmark } from '../../core/workflow-contract.js';
import type { Queryable } from './database.js';

export interface PageRequest {
  limit: number;
  cursor?: string;
  since?: Date;
  until?: Date;
}

export interface Page<Item> {
  data: Item[];
  nextCursor: string | null;
}

export interface Listed {
  createdAt: Date;
  seq: number;
}

export const bookmarkOf = ({ createdAt, seq }: Listed): Bookmark => ({
  createdAt: createdAt.toISOString(),
  seq,
});

/** Comes before every row. */
export const START: Bookmark = { createdAt: '-infinity', seq: 0 };

/** A WHERE clause whose values all travel as parameters. */
export class Conditions {
  readonly values: unknown[] = [];
  private readonly clauses = ['true'];

  /** Each `?` takes the next value. The clause is left out when a value is absent. */
  and(clause: string, ...values: unknown[]): this {
    if (values.some((value) => value === undefined || value === null)) return this;
    this.clauses.push(clause.replaceAll('?', () => `$${this.values.push(values.shift())}`));
    return this;
  }

  toString(): string {
    return this.clauses.join(' and ');
  }
}

/** Newest first. `table` is the name or alias in `select` whose `created_at` and `seq` give the order. */
export async function readPage<Row>(
  db: Queryable,
  { select, table, where = new Conditions() }: { select: string; table: string; where?: Conditions },
  { limit, cursor, since, until }: PageRequest,
): Promise<Page<Row>> {
  const after = cursor === undefined ? undefined : decodeCursor(cursor);
  where
    .and(`${table}.created_at >= ?`, since)
    .and(`${table}.created_at < ?`, until)
    .and(`(${table}.created_at, ${table}.seq) < (?, ?)`, after?.createdAt, after?.seq);
  const rows = await db.query<Row & Listed>(
    `${select} where ${where} order by ${table}.created_at desc, ${table}.seq desc
     limit $${where.values.length + 1}`,
    [...where.values, limit + 1],
  );
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { data: rows.slice(0, limit), nextCursor: last ? encodeCursor(bookmarkOf(last)) : null };
}

export const mapPage = <From, To>(page: Page<From>, map: (item: From) => To): Page<To> => ({
  ...page,
  data: page.data.map((item) => map(item)),
});

const EPOCH = new Date(0).toISOString();

/** Pages a list that is not in the database, as if it were older than every row. `limit` may be zero. */
export function pageOfFixed<Item>(items: Item[], { limit, cursor }: PageRequest): Page<Item> {
  const after = cursor === undefined ? undefined : decodeCursor(cursor);
  const start = after?.createdAt === EPOCH ? after.seq : 0;
  const end = start + limit;
  return {
    data: items.slice(start, end),
    nextCursor: end < items.length ? encodeCursor({ createdAt: EPOCH, seq: end }) : null,
  };
}
