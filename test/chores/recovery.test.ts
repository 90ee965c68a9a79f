import { describe, expect, test } from 'vitest';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { eventually, sleep } from '../support/wait.js';
import { publishMany, seedFailed } from './support.js';

const engine = useEngine();
const HOURLY = { retry: { delays: ['1h'] } };
const EVER = { since: '2000-01-01T00:00:00Z' };

const recover = (webhook, body) => engine.api.ok('POST', `/v1/webhooks/${webhook.id}/recoveries`, body);
const progress = ({ webhookId, id }) => engine.api.ok('GET', `/v1/webhooks/${webhookId}/recoveries/${id}`);
const ended = (recovery) =>
  eventually(
    async () => {
      const now = await progress(recovery);
      return now.status !== 'RUNNING' && now;
    },
    { timeoutMs: 80_000 },
  );
const eventIdsAt = (receiver) => receiver.requests.map(({ headers }) => headers['webhook-id']);

describe.concurrent('a recovery', () => {
  test('resends what failed in its span, and nothing else', async ({ expect }) => {
    const { receiver, webhook, publish } = await engine.subscriber({ retry: { delays: [] } });
    const events = [];
    for (const code of [500, 500, 200, 500, 500]) {
      receiver.answer = () => code;
      events.push(await publish());
      await engine.api.waitFor(events.at(-1).deliveryId, code === 200 ? 'SUCCEEDED' : 'FAILED');
    }
    receiver.answer = () => 200;
    const recovery = await recover(webhook, { since: events[1].createdAt, until: events[4].createdAt });
    expect(recovery).toMatchObject({ total: 2, done: 0, status: 'RUNNING' });
    expect(await ended(recovery)).toMatchObject({ total: 2, done: 2, status: 'COMPLETED' });
    expect(eventIdsAt(receiver).slice(5).sort()).toEqual([events[1].id, events[3].id].sort());
    expect(await engine.api.delivery(events[1].deliveryId)).toMatchObject({
      status: 'SUCCEEDED',
      attempts: [{ number: 1 }, { number: 2, trigger: 'recovery' }],
    });
  });

  test('with missing, sends each matching event that the webhook never got, once', async ({ expect }) => {
    const [tenant, child] = [uniqueName('tenant'), uniqueName('child')];
    await engine.api.ok('PUT', `/v1/tenants/${child}`, { parent: tenant });
    const publish = (fields) => engine.api.publishTo({ tenant }, { data: { live: true }, ...fields });
    const wanted = [await publish(), await publish({ tenant: child })];
    await publish({ type: 'refund.made' });
    await publish({ data: { live: false } });
    await publish({ tenant: uniqueName('stranger') });
    const fields = {
      tenant,
      events: ['order.*'],
      includeDescendants: true,
      filter: { path: 'live', equals: true },
    };
    const { receiver, webhook } = await engine.subscriber(fields);
    wanted.push(await publish());
    await receiver.received(1);

    expect(await ended(await recover(webhook, EVER))).toMatchObject({ total: 0, status: 'COMPLETED' });
    const twins = await Promise.all([1, 2].map(() => recover(webhook, { ...EVER, missing: true })));
    const [one, other] = await Promise.all(twins.map(ended));
    expect([one.total + other.total, one.done + other.done]).toEqual([2, 2]);
    expect(eventIdsAt(receiver).sort()).toEqual(wanted.map(({ id }) => id).sort());
  });

  test('ends when each has had its attempt, and leaves a new failure to its schedule', async ({ expect }) => {
    const { webhook } = await engine.subscriber({ retry: { delays: ['1h'] } }, () => 500);
    const [id] = await seedFailed(engine, webhook, 1);
    expect(await ended(await recover(webhook, EVER))).toMatchObject({ done: 1, status: 'COMPLETED' });
    expect((await engine.api.delivery(id)).status).toBe('RETRYING');
  });

  test('with retrying, brings retries forward from their own timers and the shared one', async ({
    expect,
  }) => {
    const { receiver, webhook, publish } = await engine.subscriber(
      { ...HOURLY, maxConcurrency: 3 },
      () => 500,
    );
    const early = await publish();
    await engine.api.waitFor(
      early.deliveryId,
      ({ status, hasWorkflow }) => status === 'RETRYING' && hasWorkflow,
    );
    const [{ createdAt: since }] = await publishMany(engine, 130, { tenant: webhook.tenant });
    const timers = `select workflow <> 'none' as own, id from delivery_states
      where webhook_id = $1 and state = 'waiting' and status = 'RETRYING'`;
    await eventually(async () => (await engine.sql(timers, [webhook.id])).length === 131);
    expect((await engine.sql(timers, [webhook.id])).some(({ own }) => !own)).toBe(true);
    receiver.answer = () => 200;
    const left = (retrying) => ({ undelivered: { failed: 0, retrying, held: 0, pending: 0 } });

    expect(await ended(await recover(webhook, EVER))).toMatchObject({ total: 0, ...left(131) });
    const recovery = await recover(webhook, { since, retrying: true });
    expect(recovery).toMatchObject({ total: 130, retrying: true, undelivered: null });
    expect(await ended(recovery)).toMatchObject({ total: 130, done: 130, ...left(1) });
    expect(await ended(await recover(webhook, { ...EVER, retrying: true }))).toMatchObject({
      done: 1,
      ...left(0),
    });
    expect([receiver.requests.length, new Set(eventIdsAt(receiver).slice(131)).size]).toEqual([262, 131]);
    expect(receiver.mostAtOnce).toBeLessThanOrEqual(3);
    const workflow = engine.temporal.workflow.getHandle(`delivery/${early.deliveryId}`);
    expect(await workflow.result()).toMatchObject({ state: 'SUCCEEDED', attempts: 2 });
  });

  test('with retrying, keeps the order of a key, and tries each once', async ({ expect }) => {
    const { receiver, webhook, publish } = await engine.subscriber(
      { retry: { delays: ['1h', '1h'] } },
      () => 500,
    );
    const [failed] = await seedFailed(engine, webhook, 1, { orderingKey: 'a' });
    const [retrying, blocked] = [await publish({ orderingKey: 'a' }), await publish({ orderingKey: 'a' })];
    const hopeless = await publish({ data: { bad: true } });
    for (const { deliveryId } of [retrying, hopeless]) await engine.api.waitFor(deliveryId, 'RETRYING');
    receiver.answer = ({ text }) => (text.includes('bad') ? 500 : 200);
    const recovery = await ended(await recover(webhook, { ...EVER, retrying: true }));
    expect(recovery).toMatchObject({ total: 3, done: 3, undelivered: { retrying: 1 } });
    await engine.api.waitFor(blocked.deliveryId, 'SUCCEEDED');
    const { eventId } = await engine.api.delivery(failed);
    const inKey = eventIdsAt(receiver).filter((id) => id !== hopeless.id);
    expect(inKey).toEqual([retrying.id, eventId, retrying.id, blocked.id]);
    expect(await engine.api.delivery(hopeless.deliveryId)).toMatchObject({
      status: 'RETRYING',
      attemptCount: 2,
    });
  });

  test('needs a span that makes sense, and belongs to its webhook', async ({ expect }) => {
    const [{ webhook }, other] = [await engine.subscriber(), await engine.subscriber()];
    const refused = async (body) =>
      (await engine.api.post(`/v1/webhooks/${webhook.id}/recoveries`, body)).body.errors;
    expect(await refused({})).toMatchObject([{ path: 'since' }]);
    expect(await refused({ ...EVER, until: EVER.since })).toMatchObject([{ path: 'until' }]);
    const { id } = await recover(webhook, EVER);
    expect((await engine.api.get(`/v1/webhooks/${other.webhook.id}/recoveries/${id}`)).status).toBe(404);
  });
});

test('a recovery of 3,000 survives a restart, and sends each once', { timeout: 180_000 }, async () => {
  const tenant = uniqueName('tenant');
  await publishMany(engine, 700, { tenant });
  const reply = latch();
  const { receiver, webhook } = await engine.subscriber({ tenant }, ({ number }) =>
    number <= 500 ? 200 : reply.answer(),
  );
  await seedFailed(engine, webhook, 2300);
  const recovery = await recover(webhook, { ...EVER, missing: true });
  expect(recovery.total).toBe(3000);
  await eventually(async () => (await progress(recovery)).done >= 500);
  expect(await progress(recovery)).toMatchObject({ status: 'RUNNING', done: 500 });

  await Promise.all([engine.stop(), sleep(300, 200).then(reply.open)]);
  expect(receiver.requests.length).toBeLessThan(3000);
  await engine.start();

  expect(await ended(recovery)).toMatchObject({ status: 'COMPLETED', total: 3000, done: 3000 });
  expect([receiver.requests.length, new Set(eventIdsAt(receiver)).size]).toEqual([3000, 3000]);
  expect(
    await engine.sql(
      'select status, count(*)::integer from delivery_states where webhook_id = $1 group by 1',
      [webhook.id],
    ),
  ).toEqual([{ status: 'SUCCEEDED', count: 3000 }]);
  const result = await engine.temporal.workflow.getHandle(`recovery/${recovery.id}`).result();
  expect(result).toMatchObject({ total: 3000, done: 3000 });
});
