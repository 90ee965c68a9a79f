import { describe, expect, test } from 'vitest';
import { useEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { eventually, sleep } from '../support/wait.js';
import { ascending, dataOf, numbersOf, publishNumbered, range, refusing, untilCount } from './support.js';

// With this rate, more than two deliveries at once share a workflow.
const engine = useEngine({ env: { HOOKWRIGHT_WORKFLOW_RATE: '1' } });

const act = (id, action) => engine.api.ok('POST', `/v1/deliveries/${id}/${action}`);
const isShared = ({ workflowUrl }) => workflowUrl.includes('/burst%2F');
const requestsFor = (receiver, n) => receiver.requests.filter((request) => dataOf(request).n === n);
const endOf = ({ startedAt, durationMs }) => Date.parse(startedAt) + durationMs;

async function workflowsOf(webhook) {
  const query = `HookwrightWebhookId = '${webhook.id}' and WorkflowType = 'delivery'`;
  const found = [];
  for await (const workflow of engine.temporal.workflow.list({ query })) found.push(workflow);
  return found;
}

/** Thirty deliveries that have each been refused once. `shared` are those with no workflow of their own. */
async function refusedOnce(delay) {
  const { webhook, receiver } = await engine.subscriber({ retry: { delays: [delay] } }, refusing(1));
  const ids = await publishNumbered(engine, webhook, 30);
  const shared = await eventually(async () => {
    const rows = await engine.sql(
      'select id, attempt_count, burst_id from delivery_states where webhook_id = $1 order by seq',
      [webhook.id],
    );
    return (
      rows.every((row) => row.attempt_count > 0) && rows.filter((row) => row.burst_id).map(({ id }) => id)
    );
  });
  expect(shared.length).toBeGreaterThan(20);
  return { webhook, receiver, ids, shared };
}

describe.concurrent('retries on the shared timer', () => {
  test('are never early, and each is counted once', async ({ expect }) => {
    const delays = [700, 1500];
    const fields = { retry: { delays: delays.map((ms) => `${ms}ms`) } };
    const { webhook, receiver } = await engine.subscriber(fields, refusing(2));
    const ids = await publishNumbered(engine, webhook, 60);
    expect((await untilCount(engine, webhook, 60)).filter(isShared).length).toBeGreaterThan(45);
    expect(receiver.requests).toHaveLength(180);
    for (const [n, id] of ids.entries()) {
      const { attempts } = await engine.api.delivery(id);
      const seen = requestsFor(receiver, n);
      expect(attempts.map(({ number, trigger }) => `${number} ${trigger}`)).toEqual([
        '1 initial',
        '2 retry',
        '3 retry',
      ]);
      delays.forEach((delay, step) => {
        expect(seen[step + 1].at - seen[step].endedAt).toBeGreaterThanOrEqual(delay);
        expect(Date.parse(attempts[step + 1].startedAt) - endOf(attempts[step])).toBeGreaterThanOrEqual(
          delay,
        );
      });
    }
  });

  test('keep each key’s order', async ({ expect }) => {
    const refuseOnce = refusing(1);
    const { webhook, receiver } = await engine.subscriber({ retry: { delays: ['300ms'] } }, (request) =>
      dataOf(request).n % 20 < 10 ? refuseOnce(request) : 200,
    );
    await publishNumbered(engine, webhook, 60, (n) => ({ orderingKey: `key ${n % 10}` }));
    expect((await untilCount(engine, webhook, 60)).filter(isShared).length).toBeGreaterThan(30);
    for (const key of range(10)) {
      const own = receiver.requests.filter((request) => dataOf(request).n % 10 === key);
      expect(numbersOf(own)).toEqual([0, 0, 10, 20, 20, 30, 40, 40, 50].map((n) => n + key));
      expect(own.filter(({ at }, n) => at < own[n - 1]?.endedAt)).toEqual([]);
    }
  });

  test('are held by a pause, at no cost, until the webhook is activated', async ({ expect }) => {
    const reply = latch();
    const { webhook, receiver } = await engine.subscriber({ retry: { delays: ['200ms'] } }, reply.answer);
    await publishNumbered(engine, webhook, 30);
    await receiver.received(30);
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`);
    reply.open(503);
    const held = `select from queue where webhook_id = $1 and state = 'ready' and attempt_count = 1`;
    await eventually(async () => (await engine.sql(held, [webhook.id])).length === 30);
    expect(receiver.requests).toHaveLength(30);

    receiver.answer = () => 200;
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/activations`);
    const deliveries = await untilCount(engine, webhook, 30);
    expect(deliveries.map(({ attemptCount }) => attemptCount)).toEqual(Array(30).fill(2));
    // The one workflow that showed the failure is told that its delivery went in a burst.
    await eventually(async () => {
      const statuses = (await workflowsOf(webhook)).map(({ status }) => status.name);
      return statuses.length > 0 && statuses.every((status) => status === 'COMPLETED');
    });
  });

  test('can be cancelled', async ({ expect }) => {
    const { webhook, receiver, ids, shared } = await refusedOnce('6s');
    expect(await act(shared[0], 'cancellations')).toMatchObject({ status: 'CANCELLED', attemptCount: 1 });
    await untilCount(engine, webhook, 29);
    expect(requestsFor(receiver, ids.indexOf(shared[0]))).toHaveLength(1);
    expect((await engine.api.delivery(shared[0])).status).toBe('CANCELLED');
  });

  test('can be resent before their time, under the same id', async ({ expect }) => {
    const { receiver, shared } = await refusedOnce('1h');
    await act(shared[0], 'resends');
    const { attempts } = await engine.api.waitFor(shared[0], 'SUCCEEDED');
    expect(attempts.map(({ trigger }) => trigger)).toEqual(['initial', 'resend']);
    await eventually(async () => (await engine.workflowOf(shared[0]).describe()).status.name === 'COMPLETED');
    expect(receiver.requests).toHaveLength(31);
  });

  test('leave each failing webhook a workflow to be found by, and only a few', async ({ expect }) => {
    const first = await engine.subscriber({ retry: { delays: ['1h'] } }, () => 503);
    const fields = { tenant: first.webhook.tenant, url: first.receiver.url, retry: { delays: ['1h'] } };
    const webhooks = [
      first.webhook,
      await engine.api.addWebhook(fields),
      await engine.api.addWebhook(fields),
    ];
    await publishNumbered(engine, first.webhook, 50);
    for (const webhook of webhooks) {
      await untilCount(engine, webhook, 50, 'RETRYING');
      await eventually(async () =>
        (await workflowsOf(webhook)).some(({ status }) => status.name === 'RUNNING'),
      );
      expect((await workflowsOf(webhook)).length).toBeLessThan(5);
    }
  });
});

test('under load, a failing webhook’s workflow stays open while the shared timer retries, and ends red', async () => {
  const fields = { retry: { delays: ['1500ms', '1500ms', '1500ms', '1500ms'] } };
  const [sleepers, busy] = [
    await engine.subscriber({ retry: { delays: ['1h'] } }, () => 503),
    await engine.subscriber(),
  ];
  const { url } = sleepers.receiver;
  for (const _ of range(17))
    await engine.api.addWebhook({ tenant: sleepers.webhook.tenant, url, retry: { delays: ['1h'] } });
  await sleepers.publish();
  const withWorkflows = () =>
    engine.sql(`select from queue where tenant = $1 and workflow <> 'none'`, [sleepers.webhook.tenant]);
  await eventually(async () => (await withWorkflows()).length === 18);

  const { receiver, publish } = await engine.subscriber(fields, () => 503);
  const { deliveryId } = await publish();
  let wasParked = false;
  await eventually(async () => {
    await publishNumbered(engine, busy.webhook, 3);
    const [row] = await engine.sql(
      `select state, state = 'waiting' and workflow = 'idle' as parked from delivery_states where id = $1`,
      [deliveryId],
    );
    wasParked ||= row.parked;
    return row.state === 'FAILED';
  });
  await expect(engine.workflowOf(deliveryId).result()).rejects.toMatchObject({
    cause: { type: 'DeliveryFailed' },
  });
  expect([wasParked, receiver.requests.length]).toEqual([true, 5]);
});

describe('the scheduler', () => {
  const scheduler = () => engine.temporal.workflow.getHandle(`${engine.env.HOOKWRIGHT_TASK_QUEUE}-scheduler`);

  test('is woken from a long sleep for scheduled events, and sends none early', async () => {
    await refusedOnce('1h');
    const { webhook, receiver } = await engine.subscriber();
    const deliverAt = new Date(Date.now() + 2500);
    await publishNumbered(engine, webhook, 120, () => ({ deliverAt }));
    expect((await untilCount(engine, webhook, 120)).filter(isShared).length).toBeGreaterThan(100);
    expect(ascending(numbersOf(receiver.requests))).toEqual(range(120));
    expect(receiver.requests[0].at).toBeGreaterThanOrEqual(deliverAt.getTime());
    expect((await scheduler().describe()).type).toBe('scheduler');
  });

  test('is started again after an operator terminates it', async () => {
    const { webhook, receiver } = await refusedOnce('3s');
    await eventually(() => scheduler().terminate());
    await untilCount(engine, webhook, 30);
    expect(receiver.requests).toHaveLength(60);
  });
});

describe('a backlog with one ordering key', () => {
  const keyed = () => ({ orderingKey: 'k' });

  test('goes in order, one at a time, and many in one workflow', async () => {
    const { webhook, receiver } = await engine.subscriber();
    await publishNumbered(engine, webhook, 100, keyed);
    const deliveries = await untilCount(engine, webhook, 100);
    expect([numbersOf(receiver.requests), receiver.mostAtOnce]).toEqual([range(100), 1]);
    expect(new Set(deliveries.map(({ workflowUrl }) => workflowUrl)).size).toBeLessThan(60);
  });

  test('stops at a pause, and steps over what is cancelled', async () => {
    const reply = latch();
    const { webhook, receiver } = await engine.subscriber({}, (request) =>
      dataOf(request).n === 2 ? reply.answer() : 200,
    );
    const ids = await publishNumbered(engine, webhook, 20, keyed);
    await receiver.received(3);
    await act(ids[4], 'cancellations');
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`);
    reply.open(200);
    await untilCount(engine, webhook, 16, 'HELD');
    await sleep(300);
    expect(receiver.requests).toHaveLength(3);
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/activations`);
    await untilCount(engine, webhook, 19);
    expect(numbersOf(receiver.requests)).toEqual(range(20).filter((n) => n !== 4));
  });
});
