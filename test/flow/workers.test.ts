import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { useEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { serve } from '../support/process.js';
import { eventually, sleep } from '../support/wait.js';
import {
  aheadOfPace,
  ascending,
  dataOf,
  deliveriesOf,
  neverAnswer,
  numbersOf,
  publishNumbered,
  range,
  untilCount,
} from './support.js';

const engine = useEngine({ role: 'api' });
const workers = [];
const startWorker = async () => workers[workers.push(await serve('worker', engine.env)) - 1];
const slowly = (ms) => () => sleep(ms, 200);
const attemptCounts = (deliveries) => new Set(deliveries.map(({ attemptCount }) => attemptCount));
const crash = {};

// A first worker dies with its hands full. The tests then run on two others, while its leases run out.
beforeAll(async () => {
  const doomed = await startWorker();
  const narrow = await engine.subscriber({ maxConcurrency: 2, timeout: '2m' }, neverAnswer);
  const keyed = await engine.subscriber({ timeout: '2m' }, neverAnswer);
  const burst = await engine.subscriber({ maxConcurrency: 200, timeout: '2m' }, (request) =>
    dataOf(request).n % 30 === 0 ? undefined : 200,
  );
  await publishNumbered(engine, narrow.webhook, 5);
  await publishNumbered(engine, keyed.webhook, 3, () => ({ orderingKey: 'k' }));
  await Promise.all([narrow.receiver.received(2), keyed.receiver.received(1)]);
  await publishNumbered(engine, burst.webhook, 120);
  await Promise.all([
    untilCount(engine, burst.webhook, 116),
    burst.receiver.received(120),
    startWorker(),
    startWorker(),
  ]);
  const unfinished = (await deliveriesOf(engine, burst.webhook)).filter(({ status }) => status === 'PENDING');
  Object.assign(crash, { narrow, keyed, burst, unfinished, killedAt: Date.now() });
  await doomed.stop('SIGKILL');
  for (const { receiver } of [narrow, keyed, burst]) receiver.answer = slowly(20);
}, 150_000);
afterAll(() => Promise.all(workers.map((worker) => worker.stop('SIGKILL'))));

describe.concurrent('maxConcurrency, on two workers', () => {
  it('is reached and never passed by first attempts, retries, resends and recoveries', async ({ expect }) => {
    const full = latch();
    const fields = { maxConcurrency: 3, retry: { delays: ['0ms'] } };
    const { webhook, receiver } = await engine.subscriber(fields, full.answer);
    const ids = await publishNumbered(engine, webhook, 10);
    await receiver.received(3);
    receiver.answer = () => sleep(100, 500);
    full.open(500);
    await untilCount(engine, webhook, 10, 'FAILED');

    receiver.answer = slowly(100);
    await Promise.all(ids.slice(0, 5).map((id) => engine.api.ok('POST', `/v1/deliveries/${id}/resends`)));
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/recoveries`, { since: webhook.createdAt });
    expect(attemptCounts(await untilCount(engine, webhook, 10))).toEqual(new Set([3]));
    expect([receiver.requests.length, receiver.mostAtOnce]).toEqual([30, 3]);
  });

  it('holds in burst groups', async ({ expect }) => {
    const { webhook, receiver } = await engine.subscriber({ maxConcurrency: 6 }, slowly(15));
    await publishNumbered(engine, webhook, 140);
    const deliveries = await untilCount(engine, webhook, 140);
    expect(deliveries.some(({ workflowUrl }) => workflowUrl.includes('burst'))).toBe(true);
    expect(ascending(numbersOf(receiver.requests))).toEqual(range(140));
    expect(receiver.mostAtOnce).toBeLessThanOrEqual(6);
  });

  it('lets a healthy webhook past the backlogs of those that hang', async ({ expect }) => {
    const fields = { maxConcurrency: 8, timeout: '2m' };
    const hanging = await Promise.all(range(4).map(() => engine.subscriber(fields, neverAnswer)));
    await Promise.all(hanging.map(({ webhook }) => publishNumbered(engine, webhook, 500)));
    const healthy = await engine.subscriber();
    await publishNumbered(engine, healthy.webhook, 5);
    await untilCount(engine, healthy.webhook, 5);
    for (const { receiver } of hanging) expect(await receiver.received(8)).toHaveLength(8);
  });
});

describe.concurrent('orderingKey, on two workers', () => {
  const keyed = () => ({ orderingKey: 'k' });

  it('sends each key’s events one at a time, in the order accepted, through retries', async ({ expect }) => {
    const seen = new Set();
    const { webhook, receiver, publish } = await engine.subscriber(
      { retry: { delays: ['0ms'] } },
      (request) => {
        const { n } = dataOf(request);
        const fails = n % 5 === 0 && !seen.has(n);
        seen.add(n);
        return sleep(30, fails ? 500 : 200);
      },
    );
    await publishNumbered(engine, webhook, 15, (n) => ({ orderingKey: `key ${n % 3}` }));
    for (const n of [15, 16, 17]) await publish({ data: { n }, orderingKey: `key ${n % 3}` });
    await untilCount(engine, webhook, 18);
    for (const key of range(3)) {
      const own = receiver.requests.filter((request) => dataOf(request).n % 3 === key);
      const expected = range(18)
        .filter((n) => n % 3 === key)
        .flatMap((n) => (n % 5 === 0 ? [n, n] : [n]));
      expect(numbersOf(own)).toEqual(expected);
      expect(own.filter(({ at }, n) => at < own[n - 1]?.endedAt)).toEqual([]);
    }
  });

  it('holds back only the retrying event’s own key and webhook, until it ends', async ({ expect }) => {
    const failFirst = (request) => (dataOf(request).n === 0 ? 500 : 200);
    const { webhook, receiver, publish } = await engine.subscriber({ retry: { delays: ['1h'] } }, failFirst);
    const neighbour = await engine.subscriber({ tenant: webhook.tenant });
    const first = await publish({ data: { n: 0 }, ...keyed() });
    const second = await publish({ data: { n: 1 }, ...keyed() });
    await engine.api.waitFor(first.deliveryId, 'RETRYING');
    await publish({ data: { n: 2 }, orderingKey: 'other' });
    await publish({ data: { n: 3 } });
    await Promise.all([untilCount(engine, webhook, 2), untilCount(engine, neighbour.webhook, 4)]);
    expect(ascending(numbersOf(receiver.requests))).toEqual([0, 2, 3]);
    expect(await engine.api.delivery(second.deliveryId)).toMatchObject({
      status: 'PENDING',
      attemptCount: 0,
    });

    await engine.api.ok('POST', `/v1/deliveries/${first.deliveryId}/cancellations`);
    expect(await engine.api.waitFor(second.deliveryId, 'SUCCEEDED')).toMatchObject({ attemptCount: 1 });
  });

  it('releases the next after a failure, and keeps the order in a recovery and a resend', async ({
    expect,
  }) => {
    const { webhook, receiver } = await engine.subscriber({ retry: { delays: [] } }, () => sleep(30, 500));
    const ids = await publishNumbered(engine, webhook, 4, keyed);
    await untilCount(engine, webhook, 4, 'FAILED');
    const last = latch();
    receiver.answer = (request) => (dataOf(request).n === 3 ? last.answer() : sleep(30, 200));
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/recoveries`, { since: webhook.createdAt });
    await receiver.received(8);
    for (const n of [2, 0]) await engine.api.ok('POST', `/v1/deliveries/${ids[n]}/resends`);
    last.open();
    await untilCount(engine, webhook, 4);
    expect(numbersOf(receiver.requests)).toEqual([0, 1, 2, 3, 0, 1, 2, 3, 0, 2]);
    expect(receiver.mostAtOnce).toBe(1);
  });

  it('keeps the order across a pause', async ({ expect }) => {
    const { webhook, receiver } = await engine.subscriber();
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`);
    await publishNumbered(engine, webhook, 4, keyed);
    await untilCount(engine, webhook, 4, 'HELD');
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/activations`);
    expect(numbersOf(await receiver.received(4))).toEqual(range(4));
  });
});

describe('waiting at the gate', () => {
  it('uses no attempt and adds nothing to a history', async () => {
    const blocker = latch();
    const fields = { maxConcurrency: 1, timeout: '2m', retry: { delays: ['1h'] } };
    const { webhook, receiver, publish } = await engine.subscriber(fields, () => 500);
    const { deliveryId: resent } = await publish();
    await engine.api.waitFor(resent, 'RETRYING');
    receiver.answer = blocker.answer;
    await publish();
    await receiver.received(2);
    await engine.api.ok('POST', `/v1/deliveries/${resent}/resends`);
    const { deliveryId: fresh } = await publish();
    const { deliveryId: due } = await publish({ deliverAt: new Date(Date.now() + 1000) });

    const lastEventOf = async (id) => (await engine.workflowOf(id).fetchHistory()).events.at(-1);
    const lengths = () =>
      Promise.all([resent, due].map(async (id) => Number((await lastEventOf(id)).eventId)));
    // Longer than any of the engine's polls, so that one which touched the workflows would never let this hold.
    const settled = await eventually(async () => {
      const before = await lengths();
      await sleep(3200);
      return String(before) === String(await lengths()) && before;
    });
    expect(Math.max(...settled)).toBeLessThan(40);
    await expect(engine.workflowOf(fresh).describe()).rejects.toThrow(/not found/i);
    expect(receiver.requests).toHaveLength(2);

    blocker.open();
    const deliveries = await untilCount(engine, webhook, 4);
    expect(deliveries.map(({ attemptCount }) => attemptCount)).toEqual([1, 1, 1, 2]);
  });
});

describe.concurrent('rateLimit, on two workers', () => {
  it('spaces first attempts and retries alike', async ({ expect }) => {
    const fields = { rateLimit: 5, retry: { delays: ['0ms'] } };
    const { webhook, receiver } = await engine.subscriber(fields, () => 500);
    const since = Date.now();
    await publishNumbered(engine, webhook, 8);
    expect(attemptCounts(await untilCount(engine, webhook, 8, 'FAILED'))).toEqual(new Set([2]));
    expect(aheadOfPace(receiver.requests, since, 5)).toEqual([]);
  });

  it('spaces a backlog, with no burst saved up while idle', async ({ expect }) => {
    const { webhook, receiver, publish } = await engine.subscriber({ rateLimit: 10 });
    await engine.api.waitFor((await publish()).deliveryId, 'SUCCEEDED');
    await sleep(600);
    const since = Date.now();
    await publishNumbered(engine, webhook, 30);
    expect(aheadOfPace((await receiver.received(31)).slice(1), since, 10)).toEqual([]);
  });

  it('applies a changed limit to what already waits', async ({ expect }) => {
    const { webhook, receiver } = await engine.subscriber({ rateLimit: 0.001 });
    await publishNumbered(engine, webhook, 4);
    await untilCount(engine, webhook, 1);
    await sleep(1200);
    expect(receiver.requests).toHaveLength(1);
    await engine.api.ok('PATCH', `/v1/webhooks/${webhook.id}`, { rateLimit: 50 });
    expect(attemptCounts(await untilCount(engine, webhook, 4))).toEqual(new Set([1]));
  });
});

describe('after a worker is killed', () => {
  it('its slots come back, and not before it is dead', async () => {
    const { webhook, receiver } = crash.narrow;
    expect(attemptCounts(await untilCount(engine, webhook, 5))).toEqual(new Set([1]));
    expect(receiver.requests.filter(({ at }) => at < crash.killedAt)).toHaveLength(2);
    expect(ascending(numbersOf(receiver.requests))).toEqual([0, 0, 1, 1, 2, 3, 4]);
    expect(receiver.mostAtOnce).toBe(2);
  });

  it('a key goes on where it stopped', async () => {
    await untilCount(engine, crash.keyed.webhook, 3);
    expect(numbersOf(crash.keyed.receiver.requests)).toEqual([0, 0, 1, 2]);
  });

  it('only the unrecorded part of its burst is sent again', async () => {
    const { webhook, receiver } = crash.burst;
    expect(crash.unfinished.filter(({ workflowUrl }) => workflowUrl.includes('burst'))).toHaveLength(4);
    expect(attemptCounts(await untilCount(engine, webhook, 120))).toEqual(new Set([1]));
    expect(ascending(numbersOf(receiver.requests))).toEqual(ascending([...range(120), 0, 30, 60, 90]));
  });

  it('both of the others have had a share of the work', () => {
    expect(workers.slice(1).map(({ output }) => output.includes('"msg":"Delivered"'))).toEqual([true, true]);
  });
});
