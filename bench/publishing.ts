import { setTimeout as sleep } from 'node:timers/promises';
import { nowMs } from './processes/clock.js';

const BATCH = 1000;

export async function publishBatches(rig, count, eventAt) {
  for (let start = 0; start < count; start += BATCH) {
    const events = Array.from({ length: Math.min(BATCH, count - start) }, (_, index) =>
      eventAt(start + index),
    );
    await rig.call('POST', '/v1/events/batches', `{"events":[${events}]}`);
  }
}

export const publish = (rig, event) => rig.call('POST', '/v1/events', event);

/** Calls `work` with each index below `count`, `atOnce` at a time. */
export async function concurrently(count, atOnce, work) {
  let next = 0;
  const worker = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: atOnce }, worker));
}

/**
 * By the clock, never waiting for an answer, so that a slow sender cannot slow the load.
 * Returns the milliseconds that each 202 took.
 */
export async function publishSteadily(rig, perSecond, goesOn, eventAt) {
  const startedAt = nowMs();
  const answers = [];
  let failure: unknown;
  for (let index = 0; !failure && goesOn(index); index++) {
    const waitMs = startedAt + (index * 1000) / perSecond - nowMs();
    if (waitMs > 0) await sleep(waitMs);
    const event = eventAt(index);
    const sentAt = nowMs();
    answers.push(
      publish(rig, event).then(
        () => nowMs() - sentAt,
        (error) => {
          failure ??= error;
        },
      ),
    );
  }
  const answerMs = await Promise.all(answers);
  if (failure) throw failure;
  return answerMs;
}
