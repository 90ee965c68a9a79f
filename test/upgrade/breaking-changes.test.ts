import { expect, test } from 'vitest';
import { breakingChanges } from './breaking-changes.js';
import { readFixture } from './fixtures.js';

const original = readFixture('0.1.1', 'openapi.json');

/** The breaks that `change` makes in a real document. */
function breaksAfter(change) {
  const document = JSON.parse(original);
  const {
    paths,
    components: { schemas },
  } = document;
  const { post: publish, get: list } = paths['/v1/events'];
  const limit = list.parameters.find(({ name }) => name === 'limit');
  const [event, delivery] = [schemas.NewEventInput, schemas.Delivery];
  change({
    paths,
    schemas,
    publish,
    list,
    limit,
    event,
    delivery,
    sent: event.properties,
    got: delivery.properties,
  });
  return breakingChanges(JSON.parse(original), document);
}

const set = Object.assign;
const remove = Reflect.deleteProperty;

test.each([
  ['POST /v1/events: is gone', ({ paths }) => remove(paths, '/v1/events')],
  ['GET /v1/events: is gone', ({ paths }) => remove(paths['/v1/events'], 'get')],
  ['has another operationId', ({ list }) => set(list, { operationId: 'events' })],
  [
    '/healthz: needs other credentials',
    ({ paths }) => set(paths['/healthz'].get, { security: [{ key: [] }] }),
  ],
  ['is closed to publisher', ({ publish }) => set(publish, { description: 'Roles: admin.' })],
  ['now needs a body', ({ list }) => set(list, { requestBody: { required: true } })],
  [
    'body: application/json is gone',
    ({ publish }) => remove(publish.requestBody.content, 'application/json'),
  ],
  ['202: is gone', ({ publish }) => remove(publish.responses, '202')],
  ['limit: is gone', ({ limit }) => set(limit, { name: 'size' })],
  ['limit: is now required', ({ limit }) => set(limit, { required: true })],
  ['limit: has a lower maximum', ({ limit }) => set(limit.schema, { maximum: 100 })],
  ['limit: has a higher minimum', ({ limit }) => set(limit.schema, { minimum: 2 })],
  ['limit: has another default', ({ limit }) => set(limit.schema, { default: 10 })],
  ['body.tenant: is gone', ({ sent }) => remove(sent, 'tenant')],
  ['body.events[]: now requires id', ({ event }) => event.required.push('id')],
  ['body.id: no longer takes string', ({ sent }) => set(sent.id, { type: 'integer' })],
  ['body.orderingKey: no longer takes null', ({ sent }) => set(sent, { orderingKey: { type: 'string' } })],
  ['body.type: has another pattern', ({ sent }) => set(sent.type, { pattern: '^a$' })],
  ['body.type: no longer takes every value', ({ sent }) => set(sent.type, { enum: ['a'] })],
  ['body.data.*: no longer takes anything', ({ sent }) => set(sent.data, { additionalProperties: false })],
  [
    'body.attributes names: has a lower maxLength',
    ({ sent }) => set(sent.attributes.propertyNames, { maxLength: 5 }),
  ],
  [
    'body.signing: no longer takes ed25519',
    ({ schemas }) => schemas.NewWebhookInput.properties.signing.enum.pop(),
  ],
  ['.not.gt: is gone', ({ schemas }) => remove(schemas.FilterInput.properties, 'gt')],
  ['data[].eventId: is gone', ({ got }) => remove(got, 'eventId')],
  ['may now lack id', ({ delivery }) => delivery.required.shift()],
  ['tenant: may now be null', ({ got }) => set(got.tenant, { type: ['string', 'null'] })],
  ['attemptCount: may now be number', ({ got }) => set(got.attemptCount, { type: 'number' })],
  ['status: may now be LOST', ({ got }) => got.status.enum.push('LOST')],
  ['createdAt: has another format', ({ got }) => set(got.createdAt, { format: 'date' })],
  ['code: is never unreadable_request now', ({ schemas }) => schemas.Problem.properties.code.enum.shift()],
  ['The schema NewEvent is gone', ({ schemas }) => remove(schemas, 'NewEvent')],
])('catches "%s"', (fault, change) => {
  expect(breaksAfter(change)).toContainEqual(expect.stringContaining(fault));
});

test('lets through what only adds or loosens', () => {
  const breaks = breaksAfter(({ paths, schemas, list, limit, event, delivery, sent, got }) => {
    paths['/v1/more'] = { get: list };
    list.parameters.push({ name: 'id', in: 'query', schema: { type: 'string' } });
    set(limit.schema, { maximum: 1000, type: 'number', description: 'Reworded' });
    set(sent, { priority: { type: 'integer' }, id: { anyOf: [sent.id, { type: 'null' }] } });
    event.required.pop();
    set(got, { region: { type: 'string' }, lastError: { type: 'string' } });
    delivery.required.push('region');
    schemas.NewWebhookInput.properties.signing.enum.push('rsa');
    schemas.Problem.properties.code.enum.push('new_code');
  });
  expect(breaks).toEqual([]);
});
