import { beforeEach, describe, expect, it } from 'vitest';
import { useEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { eventually, sleep } from '../support/wait.js';
import { aheadOfPace, ascending, dataOf, numbersOf, publishNumbered, range, untilCount } from './support.js';

// With this rate, more than 20 first attempts at once are a burst.
const engine = useEngine({ env: { HOOKWRIGHT_WORKFLOW_RATE: '10' } });

const workflowIdOf = ({ workflowUrl }) =>
  decodeURIComponent(new URL(workflowUrl).pathname.split('/workflows/')[1]);
const workflowOf = (delivery) => engine.temporal.workflow.getHandle(workflowIdOf(delivery));
const hasOwnWorkflow = (delivery) => workflowIdOf(delivery) === `delivery/${delivery.id}`;

async function expectOwnWorkflows(count) {
  const { webhook, receiver } = await engine.subscriber();
  await publishNumbered(engine, webhook, count);
  const deliveries = await untilCount(engine, webhook, count);
  expect(deliveries.filter(hasOwnWorkflow)).toHaveLength(count);
  for (const delivery of deliveries)
    expect(await workflowOf(delivery).result()).toMatchObject({ state: 'SUCCEEDED' });
  expect(ascending(numbersOf(receiver.requests))).toEqual(range(count));
}

describe('burst grouping', () => {
  // A burst that is still open would take the next test's deliveries too.
  beforeEach(async () => {
    for (const { id } of await engine.sql(
      'select distinct burst_id as id from delivery_states where burst_id is not null',
    ))
      await engine.temporal.workflow.getHandle(`burst/${id}`).result();
  });

  it('gives each delivery its own workflow at ordinary load', () => expectOwnWorkflows(10));

  it('keeps each in its own workflow through an ordinary failure, and shows it red', async () => {
    const { webhook } = await engine.subscriber({ retry: { delays: ['1500ms'] } }, () => 503);
    await publishNumbered(engine, webhook, 4);
    for (const delivery of await untilCount(engine, webhook, 4, 'FAILED')) {
      expect([hasOwnWorkflow(delivery), delivery.attemptCount]).toEqual([true, 2]);
      await expect(workflowOf(delivery).result()).rejects.toMatchObject({
        cause: { type: 'DeliveryFailed' },
      });
    }
  });

  it('sends a burst in groups, and workflowUrl leads to the group that carried each', async () => {
    const { webhook, receiver } = await engine.subscriber();
    await publishNumbered(engine, webhook, 240);
    const deliveries = await untilCount(engine, webhook, 240);
    expect(ascending(numbersOf(receiver.requests))).toEqual(range(240));
    const grouped = deliveries.filter((delivery) => !hasOwnWorkflow(delivery));
    expect(grouped.length).toBeGreaterThanOrEqual(200);
    for (const id of new Set(grouped.map(workflowIdOf))) {
      const members = grouped.filter((delivery) => workflowIdOf(delivery) === id);
      const workflow = workflowOf(members[0]);
      expect(await workflow.result()).toMatchObject({ succeeded: members.length, failed: 0 });
      expect((await workflow.describe()).type).toBe('burst');
    }
    await expect(engine.workflowOf(grouped[0].id).describe()).rejects.toThrow(/not found/i);
    expect((await engine.api.delivery(grouped[0].id)).attempts).toMatchObject([
      { number: 1, trigger: 'initial', responseStatus: 200 },
    ]);

    await engine.api.ok('POST', `/v1/deliveries/${grouped[0].id}/resends`);
    const resent = await engine.api.waitFor(grouped[0].id, ({ attemptCount }) => attemptCount === 2);
    expect(hasOwnWorkflow(resent)).toBe(true);
  });

  it('lets a stream of single events join the burst that is open', async () => {
    const { webhook, publish } = await engine.subscriber();
    await publishNumbered(engine, webhook, 30);
    for (let sent = 0; sent < 20; sent++) await Promise.all([publish(), publish()]);
    const deliveries = await untilCount(engine, webhook, 70);
    const rows = await engine.sql('select burst_id from delivery_states where webhook_id = $1 order by seq', [
      webhook.id,
    ]);
    expect(
      rows.slice(30).filter((row, n) => row.burst_id && row.burst_id === rows[n + 27].burst_id),
    ).not.toEqual([]);
    for (const delivery of deliveries.filter((each) => !hasOwnWorkflow(each))) {
      expect((await workflowOf(delivery).result()).webhooks[webhook.id].SUCCEEDED).toContain(delivery.id);
      const { searchAttributes } = await workflowOf(delivery).describe();
      expect(searchAttributes.HookwrightEventType).toEqual(['order.paid']);
    }
  });

  it('bounds a group at 1,000 deliveries', async () => {
    const { webhook, receiver, publish } = await engine.subscriber();
    const rows = range(1009).map((n) => ({ url: receiver.url, tenant: webhook.tenant, externalId: `${n}` }));
    while (rows.length > 0)
      await engine.api.ok('POST', '/v1/webhooks/imports', { webhooks: rows.splice(0, 250) });
    await Promise.all([publish(), publish()]);
    await receiver.received(2020);
    const sizes = () =>
      engine.sql(
        `select count(*)::integer as size, bool_and(state = 'SUCCEEDED') as done from delivery_states
         where tenant = $1 group by burst_id order by size desc`,
        [webhook.tenant],
      );
    const [{ size }] = await sizes();
    expect(size).toBeGreaterThan(500);
    expect(size).toBeLessThanOrEqual(1000);
    await eventually(async () => (await sizes()).every(({ done }) => done));
  });

  it('carries a webhook’s first failure on in its own workflow, with its schedule intact', async () => {
    const fields = { retry: { delays: ['1s', '1h'] } };
    const { webhook } = await engine.subscriber(fields, (request) => (dataOf(request).n === 7 ? 503 : 200));
    const ids = await publishNumbered(engine, webhook, 40);
    const failing = await engine.api.waitFor(ids[7], ({ attemptCount }) => attemptCount === 2);
    const neighbour = await engine.api.waitFor(ids[8], 'SUCCEEDED');
    expect(await workflowOf(neighbour).result()).toMatchObject({ succeeded: 39, failed: 1, returned: 0 });
    const { SUCCEEDED, ...others } = (await workflowOf(neighbour).result()).webhooks[webhook.id];
    expect(SUCCEEDED.toSorted()).toEqual(ids.toSpliced(7, 1).sort());
    expect(others).toEqual({ RETRYING: [ids[7]], lastError: 'The subscriber answered 503' });

    const [first, second] = failing.attempts;
    const endOf = ({ startedAt, durationMs }) => Date.parse(startedAt) + durationMs;
    expect([first.trigger, second.trigger, failing.status]).toEqual(['initial', 'retry', 'RETRYING']);
    expect(Date.parse(second.startedAt) - endOf(first)).toBeGreaterThanOrEqual(1000);
    expect(Date.parse(failing.nextAttemptAt) - endOf(second)).toBe(3_600_000);
    expect(hasOwnWorkflow(failing)).toBe(true);
    expect((await workflowOf(failing).describe()).status.name).toBe('RUNNING');
  });

  it('shows a delivery that fails for good in a group as a failed workflow', async () => {
    const { webhook, receiver } = await engine.subscriber({ retry: { delays: [] } }, (request) =>
      dataOf(request).n === 7 ? 503 : 200,
    );
    const ids = await publishNumbered(engine, webhook, 40);
    const failed = await engine.api.waitFor(ids[7], 'FAILED');
    await eventually(async () => (await workflowOf(failed).describe()).status.name === 'FAILED');
    await untilCount(engine, webhook, 39);
    expect(hasOwnWorkflow(failed)).toBe(true);
    expect(receiver.requests).toHaveLength(40);
  });

  it.each([64, 4])('records the others while one reply is slow, with %i slots', async (maxConcurrency) => {
    const slow = latch();
    const { webhook, receiver, publish } = await engine.subscriber(
      { maxConcurrency, timeout: '2m' },
      (request) => (dataOf(request).n === 0 ? slow.answer() : 200),
    );
    // A quick reply first, so that deliveries are queued behind one another in a slot.
    await engine.api.waitFor((await publish()).deliveryId, 'SUCCEEDED');
    const ids = await publishNumbered(engine, webhook, 60);
    await untilCount(engine, webhook, 60);
    const waiting = await engine.api.delivery(ids[0]);
    expect([waiting.status, hasOwnWorkflow(waiting)]).toEqual(['PENDING', false]);
    slow.open();
    await engine.api.waitFor(ids[0], 'SUCCEEDED');
    expect(receiver.requests).toHaveLength(61);
  });

  it('keeps order within keys, and the pace, in groups', async () => {
    const { webhook, receiver } = await engine.subscriber({ rateLimit: 100 });
    const since = Date.now();
    await publishNumbered(engine, webhook, 120, (n) => ({ orderingKey: `key ${n % 40}` }));
    const deliveries = await untilCount(engine, webhook, 120);
    expect(deliveries.every(hasOwnWorkflow)).toBe(false);
    const numbers = numbersOf(receiver.requests);
    for (const key of range(40))
      expect(numbers.filter((n) => n % 40 === key)).toEqual([key, key + 40, key + 80]);
    expect(aheadOfPace(receiver.requests, since, 100)).toEqual([]);
  });

  it('gives each delivery of a burst its own workflow when it is off', async () => {
    await engine.stop();
    await engine.start({ HOOKWRIGHT_BURST_GROUPING: 'off' });
    await expectOwnWorkflows(40);
  });

  it('keeps every retry and scheduled event in its own workflow when it is off', async () => {
    const { webhook } = await engine.subscriber({ retry: { delays: ['1h'] } }, () => 503);
    const deliverAt = new Date(Date.now() + 3_600_000);
    const ids = await publishNumbered(engine, webhook, 50, (n) => (n % 2 ? { deliverAt } : {}));
    await untilCount(engine, webhook, 25, 'RETRYING');
    for (const id of ids) {
      const asleep = ({ events }) => events.at(-1).timerStartedEventAttributes;
      await eventually(async () => asleep(await engine.workflowOf(id).fetchHistory()));
    }
    expect((await untilCount(engine, webhook, 25, 'PENDING')).every(hasOwnWorkflow)).toBe(true);
  });
});

it('keeps to maxConcurrency while the leases of open requests have lapsed, as after an outage', async () => {
  const reply = latch();
  const { webhook, receiver, publish } = await engine.subscriber({ maxConcurrency: 1 }, reply.answer);
  await publish();
  await receiver.received(1);
  await sleep(1600);
  const lapse = `update queue set lease_until = now() - interval '1 s' where webhook_id = $1 and state = 'sending'`;
  await engine.sql(lapse, [webhook.id]);
  await publish();
  await sleep(300);
  reply.open(200);
  await untilCount(engine, webhook, 2);
  expect([receiver.requests.length, receiver.mostAtOnce]).toEqual([2, 1]);
});
