import type { Queryable } from '../store/postgres/database.js';
import { type Payload, readPayloads } from '../store/queue/gate.js';
import type { Entry } from '../store/queue/moves.js';

/** Short of the lease, so that a process which was frozen starts nothing that another may have taken over. */
const SURELY_LEASED_MS = 8000;
/** A delivery that has not started this long after its time goes back to the gate. */
const START_WINDOW_MS = 1500;

/** A leased delivery with its event: all that an attempt needs but the webhook. */
export interface Job {
  entry: Entry;
  event: Payload;
  /** These two are on the clock of `performance.now()`. */
  startAt: number;
  startBy: number;
}

export const needsRenewal = ({ startBy }: Job) => startBy < performance.now();

/** For entries that this transaction leases. `askedAt` is from before it began. */
export async function takeJobs(
  tx: Queryable,
  entries: Entry[],
  askedAt: number,
  now: () => number,
): Promise<Job[]> {
  const payloads = await readPayloads(tx, entries);
  const [takenAt, time] = [performance.now(), now()];
  return entries.flatMap((entry) => {
    const event = payloads.get(entry.eventId);
    const startAt = takenAt + Math.max(0, (entry.sendAt ?? time) - time);
    const startBy = Math.min(startAt + START_WINDOW_MS, askedAt + SURELY_LEASED_MS);
    return event ? { entry, event, startAt, startBy } : [];
  });
}
