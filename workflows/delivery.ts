import {
  ApplicationFailure,
  CancellationScope,
  condition,
  continueAsNew,
  isCancellation,
  setCurrentDetails,
  setHandler,
} from '@temporalio/workflow';
import type { DeliveryInput, Progress } from '../src/core/workflow-contract.js';
import { describeFailure, describeProgress, describeWait } from './descriptions.js';
import { chores, historyIsLong, sending, wake } from './shared.js';

const AFTER_OWN_FAULT: Progress = { state: 'WAITING', waitMs: 3000, attempts: 0, lastError: null };

/**
 * Attempt, sleep, attempt. The database holds the place in the schedule, so any run picks up where the last one
 * stopped. A signal says that something has changed there: the gate has opened, or a resend or cancellation came.
 */
export async function delivery(input: DeliveryInput): Promise<Progress> {
  let woken = false;
  setHandler(wake, () => {
    woken = true;
  });
  try {
    while (!historyIsLong()) {
      woken = false;
      const progress = await sending
        .advanceDelivery(input.deliveryId, input.webhookId)
        .catch(unlessCancelled);
      setCurrentDetails(describeProgress(input, progress));
      if (woken) continue;
      if (progress.state === 'WAITING') {
        await condition(() => woken, progress.waitMs, { summary: describeWait(progress) });
      } else if (progress.state === 'AT_GATE') await condition(() => woken);
      else if (progress.state === 'FAILED') throw failure(describeFailure(input, progress));
      else return progress;
    }
  } catch (error) {
    if (isCancellation(error))
      await CancellationScope.nonCancellable(() => chores.cancelDelivery(input.deliveryId));
    throw error;
  }
  return continueAsNew<typeof delivery>(input);
}

function unlessCancelled(error: unknown): Progress {
  if (isCancellation(error)) throw error;
  return AFTER_OWN_FAULT;
}

/** A stack trace would only hide the message in the UI. */
const failure = (message: string) =>
  Object.assign(ApplicationFailure.nonRetryable(message, 'DeliveryFailed'), { stack: '' });
