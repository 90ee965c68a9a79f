import { leaseRecoveries } from '../store/history/recoveries.js';
import { askForWakeUps, declineWakeUps, leaseWakeUps } from '../store/queue/workflow-links.js';
import { leaseErasures } from '../store/retention/erasures.js';
import { BEHIND_AT } from './capacity.js';
import { Loop, POLL_MS } from './loop.js';
import type { Parts } from './parts.js';

/** With nothing to spare, one workflow is still woken this often, so that every failing webhook gets its own. */
const SLOWEST_MS = 200;

/**
 * Starts or wakes the workflows that have something to do other than an attempt: wait for a `deliverAt`, show a
 * failure from a burst, end after a cancellation, or run a recovery or an erasure.
 */
export function wakeUpLoop({ db, launcher, capacity, workload, log }: Parts): Loop {
  const { grouping } = capacity.options;
  // No attempt waits for these unless grouping is off, so they go one by one, in the gaps between deliveries.
  const limit = grouping ? 1 : BEHIND_AT;
  return new Loop('waking of workflows', log, async () => {
    if (grouping && (await declineWakeUps(db, Math.max(1, capacity.spare))) > 0) return { atMostMs: 0 };
    const [recoveries, erasures, deliveries] = await Promise.all([
      leaseRecoveries(db),
      leaseErasures(db),
      leaseWakeUps(db, limit),
    ]);
    capacity.spend(deliveries.length);
    await Promise.all([
      ...recoveries.map((recovery) => launcher.ensureRecovery(recovery)),
      ...erasures.map((erasure) => launcher.ensureErasure(erasure)),
      ...deliveries.map((delivery) =>
        launcher.wake(delivery).catch(async (error) => {
          await askForWakeUps(db, [delivery.id]);
          throw error;
        }),
      ),
    ]);
    const atLeastMs = !grouping || (capacity.spare > 0 && workload.untaken.size === 0) ? 0 : SLOWEST_MS;
    return { atLeastMs, atMostMs: deliveries.length === limit ? 0 : POLL_MS };
  });
}
