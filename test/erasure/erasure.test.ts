import { describe, expect, test } from 'vitest';
import { Database } from '../../src/store/postgres/database.js';
import { resendDeliveries } from '../../src/store/queue/requests.js';
import { publishMany, runChore } from '../chores/support.js';
import { useCli } from '../cli/support.js';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { eventually } from '../support/wait.js';
import {
  columnsHolding,
  echo,
  erasureEnded,
  eventWith,
  newMarker,
  quotingSubscriber,
  routesHolding,
} from './support.js';

const HOUR_MS = 3_600_000;
let aheadMs = 0;
const engine = useEngine({ env: { HOOKWRIGHT_PAYLOAD_RETENTION: '10h' }, now: () => Date.now() + aheadMs });
const cli = useCli(engine);

const erase = ({ id }, body) => engine.api.ok('POST', `/v1/events/${id}/erasures`, body);
const read = ({ id }) => engine.api.ok('GET', `/v1/events/${id}`);
const isErased = async (event) => (await read(event)).erasedAt !== null;
const deliveryTo = ({ deliveries }, { webhook }) =>
  deliveries.find((each) => each.webhookId === webhook.id).id;
const entriesAbout = async (id) => (await engine.api.ok('GET', `/v1/audit-entries?subjectId=${id}`)).data;

describe('an event', () => {
  test('leaves no trace of its content in any table or answer, also with an attempt in flight', async () => {
    const { api } = engine;
    const [marker, tenant, held] = [newMarker(), uniqueName('tenant'), latch()];
    const alerts = await engine.subscriber({ tenant: 'hookwright' });
    const subscriber = (answer, fields) => quotingSubscriber(engine, { tenant, ...fields }, answer);
    const subscribers = [
      await subscriber(echo(200)),
      await subscriber(echo(302), { retry: { delays: [] } }),
      await subscriber(echo(503)),
      await subscriber(echo(200)),
      await subscriber(async (request) => echo(await held.answer())(request)),
    ];
    const [, , , paused, slow] = subscribers;
    await api.ok('POST', `/v1/webhooks/${paused.webhook.id}/pauses`);
    const event = await api.ok('POST', '/v1/events', eventWith(marker, { tenant }), {
      'idempotency-key': marker,
    });
    const ids = subscribers.map((each) => deliveryTo(event, each));
    await Promise.all(['SUCCEEDED', 'FAILED', 'RETRYING'].map((status, at) => api.waitFor(ids[at], status)));
    await Promise.all([slow.receiver.received(), alerts.receiver.received()]);
    const before = await api.delivery(ids[1]);
    expect(await columnsHolding(engine, marker)).toEqual(
      expect.arrayContaining([
        ...['url', 'request_headers', 'response_headers', 'response_body'].map((name) => `attempts.${name}`),
        ...['data', 'attributes', 'ordering_key', 'idempotency_key'].map((name) => `events.${name}`),
      ]),
    );
    expect(await routesHolding(engine, marker, event)).toEqual(
      expect.arrayContaining(['/v1/events/{id}', '/v1/deliveries/{id}', '/v1/deliveries/{id}/request']),
    );

    const erasure = await erase(event, { reason: 'Ticket 4711' });
    expect(erasure).toMatchObject({ eventId: event.id, cancelled: 3 });
    expect(await columnsHolding(engine, marker)).toEqual([]);
    held.open(500);
    const late = await api.waitFor(ids[4], ({ attempts }) => attempts.length === 1);
    expect(late).toMatchObject({
      status: 'CANCELLED',
      attempts: [{ responseStatus: 500, responseBody: null }],
    });
    expect(await columnsHolding(engine, marker)).toEqual([]);
    expect(await routesHolding(engine, marker, event)).toEqual([]);
    expect(engine.logs.join()).not.toContain(marker);

    const { type, createdAt } = event;
    const after = await read(event);
    expect(after).toMatchObject({ type, createdAt, orderingKey: null, erasedAt: erasure.erasedAt });
    expect([after.data, after.attributes]).toEqual([{}, {}]);
    const statuses = await Promise.all(ids.map(async (id) => (await api.delivery(id)).status));
    expect(statuses).toEqual(['SUCCEEDED', 'FAILED', 'CANCELLED', 'CANCELLED', 'CANCELLED']);
    const quotes = { url: null, requestHeaders: {}, responseHeaders: {}, responseBody: null };
    expect((await api.delivery(ids[1])).attempts).toEqual([{ ...before.attempts[0], ...quotes }]);
    await eventually(async () => (await engine.workflowOf(ids[2]).describe()).status.name !== 'RUNNING');

    expect(await erase(event)).toEqual({ ...erasure, cancelled: 0 });
    expect(await entriesAbout(event.id)).toMatchObject([
      { action: 'event.erased', tenant, reason: 'Ticket 4711' },
    ]);
  });

  test('is never sent again, whoever asks', async () => {
    const { api } = engine;
    const { webhook, publish, receiver } = await engine.subscriber({ retry: { delays: [] } }, () => 500);
    const event = await publish();
    await api.waitFor(event.deliveryId, 'FAILED');
    const later = await engine.subscriber({ tenant: webhook.tenant });
    await erase(event);

    for (const refusal of [
      await api.post(`/v1/deliveries/${event.deliveryId}/resends`),
      await api.post(`/v1/events/${event.id}/deliveries`, { webhookId: later.webhook.id }),
      await api.get(`/v1/deliveries/${event.deliveryId}/request`),
    ]) {
      expect(refusal.body).toMatchObject({ status: 409, detail: expect.stringContaining('erased') });
    }
    for (const { id } of [webhook, later.webhook]) {
      const span = { since: '2000-01-01T00:00:00Z', missing: true };
      expect((await api.ok('POST', `/v1/webhooks/${id}/recoveries`, span)).total).toBe(0);
    }

    // Past the API's own check, as a resend is that races with the erasure.
    const db = new Database({ url: engine.env.DATABASE_URL, connections: 1 });
    const refs = [{ id: event.deliveryId, webhookId: webhook.id }];
    expect(await db.transaction((tx) => resendDeliveries(tx, refs)).finally(() => db.close())).toEqual([]);
    expect((await read(event)).deliveries).toMatchObject([{ status: 'FAILED', erased: true }]);
    expect([receiver.requests.length, later.receiver.requests.length]).toEqual([1, 0]);
  });

  test('keeps its ordering key’s turn while in flight, and then lets the next one go', async () => {
    const [marker, held] = [newMarker(), latch()];
    const { publish, receiver } = await engine.subscriber({}, held.answer);
    const [first, second, third] = [
      await publish({ orderingKey: marker, data: { n: 1 } }),
      await publish({ orderingKey: marker, data: { n: 2 } }),
      await publish({ orderingKey: marker, data: { n: 3 } }),
    ];
    await receiver.received();
    await erase(first);
    await erase(second);
    const holders = 'select id from queue where ordering_key = md5($1)::uuid order by seq';
    expect(await engine.sql(holders, [marker])).toEqual([{ id: first.deliveryId }, { id: third.deliveryId }]);
    held.open();
    await engine.api.waitFor(third.deliveryId, 'SUCCEEDED');
    expect(receiver.requests.map(({ text }) => JSON.parse(text).data.n)).toEqual([1, 3]);
    expect(receiver.mostAtOnce).toBe(1);
    expect(await engine.sql(holders, [marker])).toEqual([]);
  });

  test('stays erased when it is published again, and does not fail its batch', async () => {
    const { api } = engine;
    const [marker, tenant] = [newMarker(), uniqueName('tenant')];
    const named = eventWith(marker, { tenant, id: uniqueName('order') });
    const requests = [
      ['/v1/events', named],
      ['/v1/events', eventWith(marker, { tenant }), { 'idempotency-key': `${marker}-é` }],
      [
        '/v1/events/batches',
        { events: [eventWith(marker, { tenant }), eventWith('kept', { tenant })] },
        { 'idempotency-key': uniqueName('batch') },
      ],
    ];
    for (const request of requests) {
      const receipt = await api.ok('POST', ...request);
      await erase(receipt.data?.[0] ?? receipt);
      expect(await api.post(...request)).toMatchObject({ status: 200, body: receipt });
    }
    // An older process knows no digests, and stores a repeat of the key as a new event.
    const twin = await api.ok('POST', '/v1/events', eventWith(marker, { tenant }));
    await engine.sql('update events set idempotency_key = $2 where id = $1', [twin.id, `${marker}-é\n0`]);
    await erase(twin);

    const mixed = await api.post('/v1/events/batches', { events: [named, eventWith('new', { tenant })] });
    expect(mixed.status).toBe(202);
    expect((await read(mixed.body.data[1])).data).toEqual({ customer: 'new' });
    expect((await api.post('/v1/events', { ...named, type: 'order.lost' })).status).toBe(409);
    expect(await columnsHolding(engine, marker)).toEqual([]);

    const empty = { type: 'order.paid', tenant, id: uniqueName('order'), data: {} };
    await api.ok('POST', '/v1/events', empty);
    expect((await api.post('/v1/events', { ...empty, data: { n: 1 } })).status).toBe(409);
  });
});

describe('a tenant', () => {
  test('loses what it had, keeps its descendants’ and later events, and needs no history to go on', async () => {
    const { api } = engine;
    const [marker, tenant, child] = [newMarker(), uniqueName('tenant'), uniqueName('child')];
    await api.ok('PUT', `/v1/tenants/${child}`, { parent: tenant });
    const { webhook, publish } = await quotingSubscriber(engine, { tenant }, echo(503));
    const oldest = await publish(eventWith(marker));
    await api.waitFor(oldest.deliveryId, 'RETRYING');
    await api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`, { reason: marker });
    await publishMany(engine, 600, eventWith(marker, { tenant }));
    const childs = await api.ok('POST', '/v1/events', eventWith('child', { tenant: child }));

    // The second page waits for this lock, as it would for a recovery.
    const db = new Database({ url: engine.env.DATABASE_URL, connections: 1 });
    const [started, later] = await db
      .transaction(async (tx) => {
        await tx.query('select from events where id = $1 for key share', [oldest.id]);
        const { status, body } = await api.post(`/v1/tenants/${tenant}/erasures`);
        expect([status, body]).toMatchObject([202, { status: 'RUNNING', total: 601, done: 0 }]);
        await eventually(
          async () => (await api.ok('GET', `/v1/tenants/${tenant}/erasures`)).data[0].done === 500,
        );
        return [body, await publish(eventWith('later'))];
      })
      .finally(() => db.close());
    expect(await erasureEnded(engine, started)).toMatchObject({ status: 'COMPLETED', total: 601, done: 601 });
    expect(await columnsHolding(engine, marker)).toEqual([]);
    expect(await routesHolding(engine, marker, oldest)).toEqual([]);
    expect(await Promise.all([oldest, childs, later].map(isErased))).toEqual([true, false, false]);
    expect((await api.delivery(later.deliveryId)).status).toBe('HELD');
    expect((await entriesAbout(tenant))[0]).toMatchObject({
      action: 'tenant.erased',
      details: { erasureId: started.id },
    });

    // Half done, with no workflow: what is left when Temporal has lost its store.
    const [{ id }] = await engine.sql(
      `insert into erasures (id, tenant, last_seq, bookmark, total, done)
       select $2, tenant, seq, json_build_object('createdAt', created_at, 'seq', seq + 1), 8, 7
       from events where id = $1 returning id`,
      [childs.id, uniqueName('era')],
    );
    expect(await erasureEnded(engine, { tenant: child, id })).toMatchObject({ status: 'COMPLETED', done: 8 });
    expect(await isErased(childs)).toBe(true);
  });

  test('keeps what is left when an operator terminates the workflow', async () => {
    const [event] = await publishMany(engine, 1, { tenant: uniqueName('tenant') });
    const erasure = { id: uniqueName('era'), tenant: event.tenant };
    const unserved = { workflowId: `erasure/${erasure.id}`, taskQueue: uniqueName('unserved') };
    await (await engine.temporal.workflow.start('erasure', unserved)).terminate();
    await engine.sql(
      'insert into erasures (id, tenant, last_seq, total) select $1, tenant, seq, 1 from events where id = $2',
      [erasure.id, event.id],
    );
    expect(await erasureEnded(engine, erasure)).toMatchObject({ status: 'CANCELLED', done: 0 });
    expect(await isErased(event)).toBe(false);
  });

  test('or an event that does not exist, and an unknown option, are refused', async () => {
    const { api } = engine;
    const event = await api.ok('POST', '/v1/events', eventWith('kept', { tenant: uniqueName('tenant') }));
    expect((await api.post('/v1/events/nothing/erasures')).status).toBe(404);
    expect((await api.post('/v1/tenants/nobody/erasures')).status).toBe(404);
    const refusal = await api.post(`/v1/tenants/${event.tenant}/erasures`, { until: '2020-01-01T00:00:00Z' });
    expect(refusal.body).toMatchObject({ status: 422, detail: expect.stringContaining('until') });
    expect(await isErased(event)).toBe(false);
  });
});

test('the command erases only when told to, and goes on past an unknown id', async () => {
  const tenant = uniqueName('tenant');
  const [first, second] = await publishMany(engine, 2, { tenant });
  const [unasked, events] = await Promise.all([
    cli.run(['erase', 'tenant', tenant]),
    cli.run(['erase', 'event', 'nothing', first.id, '--yes']),
  ]);
  expect(unasked).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  expect(events).toMatchObject({ code: 1, stdout: `Erased ${first.id}.\n` });
  expect(await Promise.all([first, second].map(isErased))).toEqual([true, false]);
  expect(await cli.json('erase', 'tenant', tenant, '--yes')).toMatchObject({ status: 'COMPLETED', done: 2 });
  expect(await isErased(second)).toBe(true);
});

test('payload retention erases an event once all its deliveries have been finished for that long', async () => {
  const { api } = engine;
  const marker = newMarker();
  const done = await quotingSubscriber(engine, {}, echo(200));
  const delivered = await done.publish(eventWith(marker));
  await api.waitFor(delivered.deliveryId, 'SUCCEEDED');
  const { tenant } = done.webhook;
  const failing = await engine.subscriber({ tenant, retry: { delays: ['30d'] } }, () => 500);
  const waiting = await failing.publish(eventWith('waiting'));
  await Promise.all([
    api.waitFor(waiting.deliveryId, 'RETRYING'),
    api.waitFor(deliveryTo(waiting, done), 'SUCCEEDED'),
  ]);
  const unheard = (await publishMany(engine, 510, eventWith(marker, { tenant: 'unheard' }))).at(-1);
  const erasedAfter = async (hours) => {
    aheadMs = hours * HOUR_MS;
    await runChore(engine, 'retention');
    return Promise.all([delivered, unheard, waiting].map(isErased));
  };

  expect(await erasedAfter(9)).toEqual([false, false, false]);
  expect(await erasedAfter(11)).toEqual([true, true, false]);
  expect(await columnsHolding(engine, marker)).toEqual([]);
  expect((await api.delivery(delivered.deliveryId)).attempts).toMatchObject([{ responseStatus: 200 }]);

  // From here on the walk is past them all, as it would be after so many hours.
  await engine.sql(`update payload_sweep set reached = now()`);
  expect(await erasedAfter(22)).toEqual([true, true, false]);
  failing.receiver.answer = () => 200;
  await api.ok('POST', `/v1/deliveries/${waiting.deliveryId}/resends`);
  await api.waitFor(waiting.deliveryId, 'SUCCEEDED');
  expect(JSON.parse(failing.receiver.requests[1].text).data).toEqual({ customer: 'waiting' });
  expect(await erasedAfter(31)).toEqual([true, true, false]);
  expect(await erasedAfter(33)).toEqual([true, true, true]);
});
