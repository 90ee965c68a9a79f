import type { ErasureProgress } from '../core/workflow-contract.js';
import type { Database, Queryable } from '../store/postgres/database.js';
import { bookmarkOf } from '../store/postgres/paging.js';
import { eraseEvents, pageAmong } from '../store/retention/erasure.js';
import { type Erasure, lockErasure, nextEventsOf, saveErasure } from '../store/retention/erasures.js';

/** Erases a page and moves the bookmark in one transaction, so that any run of the workflow can go on from it. */
export async function advanceErasure(db: Database, id: string): Promise<ErasureProgress> {
  const erasure = await db.transaction(async (tx) => {
    const before = await lockErasure(tx, id);
    if (before?.status !== 'RUNNING') return before;
    const after = await erasePage(tx, before);
    await saveErasure(tx, after);
    return after;
  });
  return { total: erasure?.total ?? 0, done: erasure?.done ?? 0, finished: erasure?.status !== 'RUNNING' };
}

async function erasePage(tx: Queryable, erasure: Erasure): Promise<Erasure> {
  const page = await pageAmong(tx, await nextEventsOf(tx, erasure));
  const last = page.at(-1);
  // Retention may have deleted some of what was counted.
  if (!last) return { ...erasure, status: 'COMPLETED', total: erasure.done };
  await eraseEvents(
    tx,
    page.map(({ id }) => id),
  );
  const done = erasure.done + page.length;
  return { ...erasure, bookmark: bookmarkOf(last), done, total: Math.max(erasure.total, done) };
}
