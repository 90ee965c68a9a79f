import { workflowIdOf } from '../core/workflow-contract.js';
import { moveQueued, type Ref, readQueued } from '../store/queue/entries.js';
import { cancelWithoutWorkflow } from '../store/queue/requests.js';
import { queueDue } from '../store/queue/timers.js';
import { askForWakeUps, withWorkflows } from '../store/queue/wake-ups.js';
import { Loop, type Pause } from './loop.js';
import type { Parts } from './parts.js';

const EVERY_MS = 3000;
/** A delivery whose own workflow is this late goes to the gate without it. */
const OVERDUE_MS = 5000;
const SURVEYED_AT_ONCE = 25;
/** Temporal's listings lag behind, and its clock is not ours. */
const LISTING_OVERLAP_MS = 60_000;

/**
 * Makes Temporal agree with the database: a lost workflow is started again, and a terminated one cancels.
 * Each loop needs another part of Temporal, or none, so an outage of one holds up no other.
 */
export function reconcilerLoops({ db, launcher, log, now }: Parts): Loop[] {
  let listedUntil = 0;
  let surveyedTo: (Ref & { seq: number }) | undefined;

  const expectingWorkflow = async (ids: string[]) =>
    (await readQueued(db, ids)).filter(({ workflow }) => workflow !== 'none');

  /** Returns whether the workflow was lost. */
  async function reconcile(delivery: Ref): Promise<boolean> {
    const deliveryId = delivery.id;
    const fate = await launcher.fateOf(workflowIdOf('delivery', deliveryId));
    // It may have finished in good order since it was read.
    if (fate === 'running' || (await expectingWorkflow([deliveryId])).length === 0) return false;
    if (fate === 'stopped') {
      log.info({ deliveryId }, 'Its workflow was terminated, so the delivery is cancelled');
      await cancelWithoutWorkflow(db, delivery);
      return false;
    }
    log.warn({ deliveryId }, 'Its workflow was lost, and is started again');
    await db.transaction(async (tx) => {
      await moveQueued(tx, [delivery], (moves, entry) => moves.make('setWorkflow', entry, 'none'));
      await askForWakeUps(tx, [{ ...delivery, isOpen: false, reason: 'change' }]);
    });
    return true;
  }

  async function queueOverdue(): Promise<Pause> {
    return { atMostMs: (await queueDue(db, 'own', new Date(now() - OVERDUE_MS))) ? 0 : EVERY_MS };
  }

  /** A short cut by way of Temporal's visibility. Without it the survey finds them. */
  async function cancelTerminated(): Promise<Pause> {
    const startedAt = Date.now();
    if ((await withWorkflows(db, undefined, 1)).length === 0) return { atMostMs: EVERY_MS };
    const ids = await launcher.terminatedSince(new Date(Math.max(0, listedUntil - LISTING_OVERLAP_MS)));
    if (ids.length > 0) for (const entry of await expectingWorkflow(ids)) await reconcile(entry);
    listedUntil = startedAt;
    return { atMostMs: EVERY_MS };
  }

  /** Walks round all waiting deliveries, slowly unless it is finding losses. */
  async function survey(): Promise<Pause> {
    const page = await withWorkflows(db, surveyedTo, SURVEYED_AT_ONCE);
    let lost = false;
    for (const delivery of page) lost = (await reconcile(delivery)) || lost;
    surveyedTo = page[SURVEYED_AT_ONCE - 1];
    return { atMostMs: lost && surveyedTo ? 0 : EVERY_MS };
  }

  return [
    new Loop('queueing of overdue deliveries', log, queueOverdue),
    new Loop('search for terminated workflows', log, cancelTerminated),
    new Loop('reconciler', log, survey),
  ];
}
