import { describe, it } from 'vitest';
import { useEngine } from '../support/engine.js';
import { eventually, sleep } from '../support/wait.js';
import { ascending, dataOf, deliveriesOf, numbersOf, untilCount } from './support.js';

const engine = useEngine();
const DAY = 86_400_000;
const inMs = (ms) => new Date(Date.now() + ms).toISOString();
const workflowIs = (id, status) =>
  eventually(async () => (await engine.workflowOf(id).describe()).status.name === status);

describe.concurrent('deliverAt', () => {
  it('is never early, and holds back no other event', async ({ expect }) => {
    const { receiver, publish } = await engine.subscriber();
    const deliverAt = inMs(2000);
    await publish({ data: { n: 0 }, deliverAt: inMs(DAY) });
    const { deliveryId } = await publish({ data: { n: 1 }, deliverAt });
    await publish({ data: { n: 2 }, deliverAt: inMs(-DAY) });
    expect((await engine.api.waitFor(deliveryId, 'SUCCEEDED')).attempts).toMatchObject([
      { trigger: 'initial' },
    ]);
    expect(ascending(numbersOf(await receiver.received(2)))).toEqual([1, 2]);
    expect(receiver.requests.find((request) => dataOf(request).n === 1).at).toBeGreaterThanOrEqual(
      Date.parse(deliverAt),
    );
  });

  it('waits up to 30 days on a timer, is not hurried by a resend, and can be cancelled', async ({
    expect,
  }) => {
    const { receiver, publish } = await engine.subscriber();
    const deliverAt = inMs(30 * DAY - 60_000);
    const { deliveryId } = await publish({ deliverAt });
    await eventually(async () =>
      (await engine.workflowOf(deliveryId).fetchHistory()).events.some(
        (event) => event.timerStartedEventAttributes,
      ),
    );
    expect((await engine.api.post(`/v1/deliveries/${deliveryId}/resends`)).status).toBe(409);
    expect(await engine.api.delivery(deliveryId)).toMatchObject({
      status: 'PENDING',
      nextAttemptAt: deliverAt,
    });
    await engine.api.ok('POST', `/v1/deliveries/${deliveryId}/cancellations`);
    await workflowIs(deliveryId, 'COMPLETED');
    expect(await engine.api.delivery(deliveryId)).toMatchObject({ status: 'CANCELLED', attemptCount: 0 });
    expect(receiver.requests).toHaveLength(0);
  });

  it('keeps its place within an ordering key', async ({ expect }) => {
    const { receiver, publish } = await engine.subscriber();
    await publish({ data: { n: 0 }, orderingKey: 'k', deliverAt: inMs(1500) });
    await publish({ data: { n: 1 }, orderingKey: 'k' });
    expect(numbersOf(await receiver.received(2))).toEqual([0, 1]);
  });

  it.for([inMs(31 * DAY), 'tomorrow'])(
    'refuses a time that is too far ahead or unreadable: %#',
    async (deliverAt, { expect }) => {
      const { status, body } = await engine.api.post('/v1/events', {
        type: 'order.paid',
        data: {},
        deliverAt,
      });
      expect([status, body.errors[0].path]).toEqual([422, 'deliverAt']);
    },
  );
});

describe.concurrent('filter', () => {
  const ORDERS = [
    { n: 0, amount: 50, currency: 'BRL', payer: { vip: true } },
    { n: 1, amount: 100, currency: 'USD', items: [{ sku: 'a' }] },
    { n: 2, amount: 150, currency: 'EUR', payer: null },
    { n: 3, amount: '150' },
  ];

  it.for([
    [{ path: 'payer.vip', equals: true }, [0]],
    [{ path: 'items.0.sku', equals: 'a' }, [1]],
    [{ path: 'currency', in: ['BRL', 'EUR'] }, [0, 2]],
    [{ path: 'amount', gt: 100 }, [2]],
    [
      {
        and: [
          { path: 'amount', gte: 100 },
          { path: 'amount', lte: 100 },
        ],
      },
      [1],
    ],
    [
      {
        or: [
          { path: 'amount', lt: 100 },
          { path: 'currency', exists: false },
        ],
      },
      [0, 3],
    ],
    [{ not: { path: 'payer', exists: true } }, [1, 3]],
  ])('%j lets only its events through', async ([filter, expected], { expect }) => {
    const { webhook, receiver, publish } = await engine.subscriber({ filter });
    for (const data of ORDERS) await publish({ data });
    expect(await untilCount(engine, webhook, expected.length)).toHaveLength(expected.length);
    expect(ascending(numbersOf(receiver.requests))).toEqual(expected);
  });

  it('can be changed and removed, and does not apply to a test', async ({ expect }) => {
    const { webhook, publish } = await engine.subscriber({ filter: { path: 'n', equals: 1 } });
    const passes = async () => (await publish({ data: { n: 2 } })).deliveries.length === 1;
    const change = (filter) => engine.api.ok('PATCH', `/v1/webhooks/${webhook.id}`, { filter });
    expect(await passes()).toBe(false);
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/deliveries`);
    await untilCount(engine, webhook, 1);
    await change({ path: 'n', equals: 2 });
    expect(await passes()).toBe(true);
    await change({ path: 'n', equals: 3 });
    await change(null);
    expect(await passes()).toBe(true);
  });
});

describe.concurrent('settings are checked when saved', () => {
  it.for([
    [{ filter: 'data.amount > 5' }, 'filter'],
    [{ filter: { path: 'amount', matches: '.*' } }, 'filter.matches'],
    [{ filter: { equals: 1 } }, 'filter.path'],
    [{ filter: { and: [{ path: 'amount', gt: true }] } }, 'filter.and.0.gt'],
    [{ maxConcurrency: 0 }, 'maxConcurrency'],
    [{ rateLimit: 0 }, 'rateLimit'],
  ])('%j', async ([fields, path], { expect }) => {
    const { url } = await engine.receiver();
    const { status, body } = await engine.api.post('/v1/webhooks', { url, ...fields });
    expect([status, body.errors.map((error) => error.path)]).toEqual([422, expect.arrayContaining([path])]);
  });
});

describe('alerts', () => {
  const ONCE = { retry: { delays: [] } };
  const operator = (fields, answer) => engine.subscriber({ tenant: 'hookwright', ...fields }, answer);
  const alertsAt = ({ requests }) => requests.map(({ text }) => JSON.parse(text));
  const storedAlerts = async () => (await engine.api.ok('GET', '/v1/events?tenant=hookwright')).data;
  const remove = ({ webhook }) => engine.api.ok('DELETE', `/v1/webhooks/${webhook.id}`);

  it('tell the operator, and nobody else, of a failed delivery, a failed webhook and its recovery', async ({
    expect,
  }) => {
    const ops = await operator();
    const narrow = await operator({ events: ['hookwright.webhook.*'] });
    const { webhook, publish } = await engine.subscriber({}, () => 410);
    const bystanders = [
      await engine.subscriber({ tenant: webhook.tenant, events: ['hookwright.*'] }),
      await engine.subscriber({ tenant: 'default', events: ['*'], includeDescendants: true }),
    ];
    const event = await publish();
    await ops.receiver.received(2);
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/activations`);
    await Promise.all([untilCount(engine, ops.webhook, 3), untilCount(engine, narrow.webhook, 2)]);

    const about = { webhookId: webhook.id, tenant: webhook.tenant };
    expect(Object.fromEntries(alertsAt(ops.receiver).map(({ type, data }) => [type, data]))).toEqual({
      'hookwright.delivery.failed': {
        ...about,
        deliveryId: event.deliveryId,
        eventId: event.id,
        eventType: 'order.paid',
        attemptCount: 1,
        lastError: expect.stringContaining('410'),
      },
      'hookwright.webhook.failed': { ...about, profile: 'standard', reason: expect.stringContaining('410') },
      'hookwright.webhook.recovered': { ...about, profile: 'standard', reason: null },
    });
    expect(ops.receiver.requests[0].headers['webhook-signature']).toMatch(/^v1,/);
    for (const bystander of bystanders) expect(await deliveriesOf(engine, bystander.webhook)).toEqual([]);
    await Promise.all([ops, narrow].map(remove));
  });

  it('are not raised by a retry, a failed test or a pause', async ({ expect }) => {
    const ops = await operator();
    const { webhook, publish } = await engine.subscriber({ retry: { delays: ['1h'] } }, () => 500);
    await engine.api.waitFor((await publish()).deliveryId, 'RETRYING');
    await engine.api.waitFor(
      (await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/deliveries`)).id,
      'FAILED',
    );
    for (const change of ['pauses', 'activations'])
      await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/${change}`);
    expect(await deliveriesOf(engine, ops.webhook)).toEqual([]);
    await remove(ops);
  });

  it('never set one another off', async ({ expect }) => {
    const before = (await storedAlerts()).length;
    const [broken, working] = [await operator({}, () => 410), await operator()];
    await (await engine.subscriber(ONCE, () => 500)).publish();
    await untilCount(engine, broken.webhook, 1, 'FAILED');
    expect((await engine.api.ok('GET', `/v1/webhooks/${broken.webhook.id}`)).status).toBe('FAILED');
    await engine.api.ok('POST', `/v1/webhooks/${broken.webhook.id}/activations`);
    expect(await storedAlerts()).toHaveLength(before + 1);
    await Promise.all([broken, working].map(remove));
  });

  it('follow a payment profile’s own rule for failing a webhook', async ({ expect }) => {
    const ops = await operator({ events: ['hookwright.webhook.failed'] });
    const standard = await engine.subscriber(ONCE, () => 500);
    const maxpay = await engine.subscriber({ ...ONCE, profile: 'maxpay' }, () => 500);
    for (const { publish } of [standard, maxpay])
      await engine.api.waitFor((await publish()).deliveryId, 'FAILED');
    expect(await untilCount(engine, ops.webhook, 1)).toHaveLength(1);
    expect(alertsAt(ops.receiver)[0].data).toMatchObject({ webhookId: maxpay.webhook.id, profile: 'maxpay' });
    await remove(ops);
  });

  it('cannot be forged, or inherited through the tenant tree', async ({ expect }) => {
    const answers = await Promise.all([
      engine.api.post('/v1/events', { type: 'hookwright.delivery.failed', data: {} }),
      engine.api.post('/v1/events', { type: 'order.paid', tenant: 'hookwright', data: {} }),
      engine.api.put('/v1/tenants/hookwright', { parent: 'default' }),
    ]);
    expect(answers.map(({ body }) => body.errors[0].path)).toEqual(['type', 'tenant', 'parent']);
  });
});

describe('a restart', () => {
  it('loses no deliverAt that falls due meanwhile', async ({ expect }) => {
    const { receiver, publish } = await engine.subscriber();
    const deliverAt = inMs(1500);
    const { deliveryId } = await publish({ deliverAt });
    await engine.stop();
    await sleep(Math.max(0, Date.parse(deliverAt) - Date.now()));
    await engine.start();
    expect(await engine.api.waitFor(deliveryId, 'SUCCEEDED')).toMatchObject({ attemptCount: 1 });
    expect(receiver.requests[0].at).toBeGreaterThanOrEqual(Date.parse(deliverAt));
  });
});
