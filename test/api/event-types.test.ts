import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { useEngine } from '../support/engine.js';

const engine = useEngine({ role: 'api' });
const publish = (type, data) => engine.api.post('/v1/events', { type, data });

const schema = {
  type: 'object',
  required: ['lines'],
  properties: {
    lines: { type: 'array', items: { type: 'object', properties: { qty: { type: 'integer' } } } },
  },
};

test('a schema is enforced at publish from when it is saved until it is deleted', async () => {
  const { api } = engine;
  const wrong = { lines: [{ qty: 1 }, { qty: 'two' }] };
  expect((await publish('order.placed', wrong)).status).toBe(202);
  const example = '{"lines":[],"total":49.90}';
  await api.ok(
    'PUT',
    '/v1/event-types/order.placed',
    `{"schema":${JSON.stringify(schema)},"example":${example}}`,
  );
  expect((await api.get('/v1/event-types/order.placed')).text).toContain(`"example":${example}`);

  expect((await publish('order.placed', wrong)).body).toMatchObject({
    status: 422,
    code: 'schema_violation',
    errors: [{ path: 'data.lines.1.qty' }],
  });
  const events = [{ lines: [] }, {}].map((data) => ({ type: 'order.placed', data }));
  expect((await api.post('/v1/events/batches', { events })).body.errors).toMatchObject([
    { path: 'events.1.data.lines' },
  ]);
  expect((await api.ok('GET', '/v1/events?type=order.placed')).data).toHaveLength(1);
  expect((await publish('order.placed', { lines: [{ qty: 1 }] })).status).toBe(202);

  await api.ok('DELETE', '/v1/event-types/order.placed');
  expect((await publish('order.placed', wrong)).status).toBe(202);
  expect((await api.get('/v1/event-types/order.placed')).status).toBe(404);
});

test.each([
  ['schema', { schema: { type: 'thing' } }],
  ['example.lines', { schema, example: {} }],
])('a mistake in %s is refused when saved', async (path, body) => {
  expect((await engine.api.put('/v1/event-types/wrong', body)).body).toMatchObject({
    status: 422,
    errors: [{ path }],
  });
});

test('the catalogs import, keep what is registered, and accept their own examples', async () => {
  const { api } = engine;
  await api.ok('PUT', '/v1/event-types/void', { description: 'Ours' });
  const { data: catalogs } = await api.ok('GET', '/v1/catalogs');
  const imported = {};
  for (const { name, eventTypes } of catalogs) {
    imported[name] = (await api.ok('POST', `/v1/catalogs/${name}/imports`)).imported.length;
    const events = eventTypes.map(({ type, example }) => ({ type, data: example }));
    expect((await api.post('/v1/events/batches', { events })).status, name).toBe(202);
  }
  expect(imported).toEqual({ maxpay: 26, yuvexpay: 11, primeiropay: 4, paag: 3 });
  expect((await api.ok('GET', '/v1/event-types/void')).description).toBe('Ours');
  expect((await api.ok('GET', '/v1/event-types?limit=250')).data).toHaveLength(45);
  expect((await publish('receivable.settled', { receivable: {} })).body.errors).toMatchObject([
    { path: 'data.settlementId' },
  ]);
});

test('Max Pay’s recommended minimum hears of a reversal', async () => {
  const { api } = engine;
  const { recommended } = (await api.ok('GET', '/v1/catalogs')).data.find(({ name }) => name === 'maxpay');
  const fields = { url: 'https://shop.example/hook', profile: 'maxpay', events: recommended };
  const webhook = await api.ok('POST', '/v1/webhooks', fields);
  const reversal = await readFile(new URL('../../examples/events/maxpay-reversal.json', import.meta.url));
  expect((await api.ok('POST', '/v1/events', reversal)).deliveries).toMatchObject([
    { webhookId: webhook.id },
  ]);
});

test('profiles are paged from your own on to the built-in ones', async () => {
  const { api } = engine;
  const paag = await api.ok('GET', '/v1/profiles/paag');
  for (const name of ['first', 'second']) await api.ok('PUT', `/v1/profiles/${name}`, paag);
  const names = [];
  for (let cursor = ''; cursor !== null; ) {
    const page = await api.ok('GET', `/v1/profiles?limit=2${cursor && `&cursor=${cursor}`}`);
    names.push(...page.data.map(({ name }) => name));
    cursor = page.nextCursor;
  }
  expect([names.slice(0, 2), names.length, new Set(names).size]).toEqual([['second', 'first'], 11, 11]);
});
