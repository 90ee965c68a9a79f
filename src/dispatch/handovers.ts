import type { Logger } from 'pino';
import { TokenBucket } from '../core/token-bucket.js';
import type { Database } from '../store/database.js';
import { leaseRecoveries } from '../store/recoveries.js';
import { leaseHandovers, requestHandovers } from '../store/workflow-links.js';
import type { Launcher } from './launcher.js';
import { Loop } from './loop.js';

const AT_ONCE = 16;
const POLL_MS = 1000;
const TRICKLE_MS = 100;

/**
 * Starts or wakes the workflows that have something to do other than an attempt: wait for `deliverAt`, carry on
 * after a failure in a burst, end after a cancellation, or run a recovery.
 */
export function handoverLoop({ db, launcher, log }: { db: Database; launcher: Launcher; log: Logger }): Loop {
  // Timeouts come in thousands at once, and must not keep Temporal from healthy webhooks.
  const afterTimeouts = new TokenBucket(1000 / TRICKLE_MS, 5);

  return new Loop('handover to workflows', log, async () => {
    const allowed = afterTimeouts.available;
    const [recoveries, usual, timedOut] = await Promise.all([
      leaseRecoveries(db),
      leaseHandovers(db, { timedOut: false, limit: AT_ONCE }),
      leaseHandovers(db, { timedOut: true, limit: allowed }),
    ]);
    afterTimeouts.spend(timedOut.length);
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
    if (usual.length === AT_ONCE) return { atMostMs: 0 };
    return { atMostMs: timedOut.length === allowed ? TRICKLE_MS : POLL_MS };
  });
}
