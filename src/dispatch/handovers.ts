import type { Logger } from 'pino';
import type { Database } from '../store/database.js';
import { leaseRecoveries } from '../store/recoveries.js';
import { leaseHandovers, requestHandovers } from '../store/workflow-links.js';
import type { Launcher } from './launcher.js';
import { Loop } from './loop.js';
import type { Trickles } from './trickle.js';

const AT_ONCE = 16;
const POLL_MS = 1000;
const TRICKLE_MS = 200;

interface Dependencies {
  db: Database;
  launcher: Launcher;
  trickles: Trickles;
  log: Logger;
}

/**
 * Starts or wakes the workflows that have something to do other than an attempt: wait for `deliverAt`, carry on
 * after a failure in a burst, end after a cancellation, or run a recovery.
 */
export function handoverLoop({ db, launcher, trickles, log }: Dependencies): Loop {
  let isBehind = false;
  let recoveriesDueAt = 0;
  return new Loop('handover to workflows', log, async () => {
    const allowed = trickles.handovers.available;
    // While deliveries queue up, rounds follow each other at once, and recoveries need no look in each.
    const withRecoveries = !isBehind || performance.now() >= recoveriesDueAt;
    if (withRecoveries) recoveriesDueAt = performance.now() + POLL_MS;
    const [recoveries, usual, timedOut] = await Promise.all([
      withRecoveries ? leaseRecoveries(db) : [],
      leaseHandovers(db, { timedOut: false, limit: AT_ONCE }),
      allowed > 0 ? leaseHandovers(db, { timedOut: true, limit: allowed }) : [],
    ]);
    isBehind = usual.length === AT_ONCE;
    trickles.handovers.spend(timedOut.length);
    const deliveries = [...usual, ...timedOut];
    const results = await Promise.allSettled([
      ...deliveries.map((delivery) => launcher.wake(delivery)),
      ...recoveries.map((recovery) => launcher.ensureRecovery(recovery)),
    ]);
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) {
      const failed = deliveries
        .filter((_, index) => results[index]?.status === 'rejected')
        .map(({ id }) => id);
      await requestHandovers(db, failed, POLL_MS);
      throw failure.reason;
    }
    if (isBehind) return { atMostMs: 0 };
    return { atMostMs: timedOut.length === allowed ? TRICKLE_MS : POLL_MS };
  });
}
