import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { nowMs } from './rig.js';

const DATA_BYTES = 1024;
const BATCH = 1000;
const FILLER = JSON.stringify({
  items: Array.from({ length: 8 }, (_, index) => ({
    sku: randomBytes(12).toString('hex'),
    quantity: index,
    price: 49.9,
  })),
}).slice(1, -1);
const NOTE = randomBytes(DATA_BYTES).toString('base64url');

/** 1 KiB of JSON that starts with the given members. */
export function dataWith(members) {
  const head = `{${members},${FILLER},"note":"`;
  return `${head}${NOTE.slice(0, DATA_BYTES - head.length - 2)}"}`;
}

export const eventWith = (members, tenant = 'default') =>
  `{"type":"order.paid","tenant":"${tenant}","data":${dataWith(members)}}`;

export async function publishBatches(rig, count, eventAt = (index) => eventWith(`"n":${index}`)) {
  for (let start = 0; start < count; start += BATCH) {
    const events = Array.from({ length: Math.min(BATCH, count - start) }, (_, index) =>
      eventAt(start + index),
    );
    await rig.call('POST', '/v1/events/batches', `{"events":[${events}]}`);
  }
}

export async function publishSingly(rig, count, connections) {
  let next = 0;
  const publisher = async () => {
    while (next < count) await rig.call('POST', '/v1/events', eventWith(`"n":${next++}`));
  };
  await Promise.all(Array.from({ length: connections }, publisher));
}

/** By the clock, never waiting for an answer, so that a slow sender cannot slow the load. */
export async function publishSteadily(rig, count, perSecond) {
  const startedAt = nowMs();
  const answers = [];
  for (let index = 0; index < count; index++) {
    await sleep(Math.max(0, startedAt + (index * 1000) / perSecond - nowMs()));
    answers.push(rig.call('POST', '/v1/events', eventWith(`"sentAt":${nowMs()}`)));
  }
  await Promise.all(answers);
}
