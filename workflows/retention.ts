import { continueAsNew } from '@temporalio/workflow';
import { type Bookmark, RETENTION_CHORES, type RetentionChore } from '../src/core/workflow-contract.js';
import { chores, historyIsLong } from './shared.js';

type Tally = Partial<Record<RetentionChore, number>>;

const START = { position: 0, after: null as Bookmark | null, changed: {} as Tally };

/** Fails what has been held too long, then deletes what has been finished too long, a batch at a time. */
export async function retention(from = START): Promise<Tally> {
  let { position, after } = from;
  const changed = { ...from.changed };
  while (!historyIsLong()) {
    const chore = RETENTION_CHORES[position];
    if (!chore) return changed;
    const page = await chores.applyRetention(chore, after);
    changed[chore] = (changed[chore] ?? 0) + page.changed;
    after = page.next;
    if (!after) position++;
  }
  return continueAsNew<typeof retention>({ position, after, changed });
}
