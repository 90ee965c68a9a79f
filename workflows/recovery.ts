import { continueAsNew, setCurrentDetails, sleep } from '@temporalio/workflow';
import type { RecoveryProgress } from '../src/core/workflow-contract.js';
import { chores, historyIsLong } from './shared.js';

const SHORTEST_REST_MS = 250;
const LONGEST_REST_MS = 10_000;

/** Queues a span's deliveries page by page, then stays until each has had its attempt. */
export async function recovery(recoveryId: string): Promise<RecoveryProgress> {
  let restMs = SHORTEST_REST_MS;
  while (!historyIsLong()) {
    const progress = await chores.advanceRecovery(recoveryId);
    setCurrentDetails(`${progress.done} of ${progress.total} deliveries sent again`);
    if (progress.finished) return progress;
    if (progress.idle) await sleep(restMs);
    restMs = progress.idle ? Math.min(restMs * 2, LONGEST_REST_MS) : SHORTEST_REST_MS;
  }
  return continueAsNew<typeof recovery>(recoveryId);
}
