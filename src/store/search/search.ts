import { decodeCursor, encodeCursor } from '../../core/cursor.js';
import type { Bookmark } from '../../core/workflow-contract.js';
import type { PayloadView } from '../history/payloads.js';
import type { Queryable } from '../postgres/database.js';
import { bookmarkOf, type Conditions, type Page, type PageRequest, readPage } from '../postgres/paging.js';
import { idsOf } from '../queue/entries.js';
import { inChunks, matchesAmong, type Scan, type ScannedRow, type Size, scanSlice } from './slices.js';
import { SearchTurns } from './turns.js';

// Payloads have no index, which every publish would pay for. A search reads them in slices, newest first.

export interface SearchRequest extends PageRequest {
  search?: string;
}

export interface SearchPage<Item> extends Page<Item> {
  /** With a search that has more to read: the time of the row that `nextCursor` goes on from. */
  searchedBackTo?: string;
}

/** How much one statement reads, and how many of them make a page. */
export interface Effort {
  slice: Size;
  slices: number;
}

const EFFORT: Effort = { slice: { rows: 4000, bytes: 6 * 1024 * 1024 }, slices: 25 };
/** Where paths are hidden, this process reads every payload itself. */
const EFFORT_WITH_HIDDEN_PATHS: Effort = { slice: { rows: 1000, bytes: 1024 * 1024 }, slices: 20 };
/** A page that has had to wait for its turns is cut short. */
const PAGE_MS = 3000;

const turns = new SearchTurns();

/**
 * As `readPage`, but with `search` only the rows whose event holds that value. `where` chooses among the rows of
 * `from`, which it calls `d`, and `select` then reads those by their ids.
 */
export async function searchPage<Row>(
  db: Queryable,
  { select, from, where }: { select: string; from: string; where: Conditions },
  request: SearchRequest,
  view: PayloadView,
  effort = view.hiddenPaths.length > 0 ? EFFORT_WITH_HIDDEN_PATHS : EFFORT,
): Promise<SearchPage<Row>> {
  const { search: text, limit, cursor, since, until } = request;
  const read = (rows: { id: string }[]) =>
    db.query<Row>(`${select} where id = any($1) order by created_at desc, seq desc`, [idsOf(rows)]);
  if (text === undefined) {
    const list = { select: `select id, created_at, seq from ${from} d`, table: 'd', where };
    const page = await readPage<{ id: string }>(db, list, request);
    return { ...page, data: await read(page.data) };
  }
  where.and('d.created_at >= ?', since).and('d.created_at < ?', until);
  const start = cursor === undefined ? undefined : decodeCursor(cursor);
  const { matches, next } = await turns.admit(view, () =>
    findMatches(db, { from, where, text, view }, start, limit, effort),
  );
  return {
    data: await read(matches),
    nextCursor: next ? encodeCursor(next) : null,
    searchedBackTo: next?.createdAt,
  };
}

/** `next` is a row of the answer or the end of a slice, so it says nothing of a match that is not shown. */
async function findMatches(
  db: Queryable,
  scan: Scan,
  start: Bookmark | undefined,
  limit: number,
  { slice, slices }: Effort,
): Promise<{ matches: ScannedRow[]; next?: Bookmark }> {
  const deadline = performance.now() + PAGE_MS;
  const matches: ScannedRow[] = [];
  let next = start;

  /** Answers with where to go on from, if anything is left. */
  async function readSlice(): Promise<Bookmark | undefined> {
    const rows = await scanSlice(db, scan, next, slice);
    for (const chunk of inChunks(rows.filter(({ mayMatch }) => mayMatch))) {
      matches.push(...(await matchesAmong(db, scan, chunk)));
      const lastShown = matches.length > limit && matches[limit - 1];
      if (lastShown) return bookmarkOf(lastShown);
    }
    const last = rows.at(-1);
    return last && (last.rows >= slice.rows || last.bytes >= slice.bytes) ? bookmarkOf(last) : undefined;
  }

  for (let count = 0; count < slices; count++) {
    next = await turns.take(readSlice);
    if (!next || matches.length >= limit || performance.now() > deadline) break;
  }
  return { matches: matches.slice(0, limit), next };
}
