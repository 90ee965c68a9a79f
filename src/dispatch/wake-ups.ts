import { leaseRecoveries } from '../store/history/recoveries.js';
import { askForWakeUps, declineWakeUps, leaseWakeUps } from '../store/queue/wake-ups.js';
import { leaseErasures } from '../store/retention/erasures.js';
import { BEHIND_AT } from './allowance.js';
import { Loop, POLL_MS } from './loop.js';
import type { Parts } from './parts.js';

/** With the allowance used up, one workflow is still woken this often, so that every failing webhook gets its own. */
const SLOWEST_MS = 200;

/**
 * Starts or wakes the workflows that have something to do other than an attempt: wait for a `deliverAt`, show what
 * happened in a burst, end after a cancellation, or run a recovery or an erasure.
 */
export function wakeUpLoop({ db, launcher, allowance, log }: Parts): Loop {
  const { grouping, workflows } = allowance;
  // No attempt waits for these unless grouping is off, so they go one by one, in the gaps between deliveries.
  const limit = grouping ? 1 : BEHIND_AT;
  return new Loop('waking of workflows', log, async () => {
    if (grouping && (await declineWakeUps(db, Math.max(1, workflows.available))) > 0) return { atMostMs: 0 };
    const [recoveries, erasures, deliveries] = await db.transaction((tx) =>
      tx.commitWith(Promise.all([leaseRecoveries(tx), leaseErasures(tx), leaseWakeUps(tx, limit)])),
    );
    workflows.spend(deliveries.length);
    await Promise.all([
      ...recoveries.map((recovery) => launcher.ensure('recovery', recovery)),
      ...erasures.map((erasure) => launcher.ensure('erasure', erasure)),
      ...deliveries.map((delivery) =>
        launcher.wake(delivery).catch(async (error) => {
          await askForWakeUps(db, [{ ...delivery, reason: 'change' }]);
          throw error;
        }),
      ),
    ]);
    const atLeastMs = grouping && deliveries.length > 0 && workflows.available <= 0 ? SLOWEST_MS : 0;
    return { atLeastMs, atMostMs: deliveries.length === limit ? 0 : POLL_MS };
  });
}
