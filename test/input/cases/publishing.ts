import { test } from 'vitest';
import { uniqueName } from '../../support/api.js';
import { dataIn, dataOfSize, eventText, nested } from '../support.js';

const MIB = 1024 * 1024;

export function publishingCases(engine) {
  const publish = (body, headers) => engine.api.post('/v1/events', body, headers);
  const storedData = async (id) => dataIn((await engine.api.get(`/v1/events/${id}`)).text);

  test.for([
    ['key order and numbers', '{"z":1,"2":0,"a":49.90,"n":9007199254740993,"e":1E+308}'],
    ['an escaped NUL', '{"a":"\\u0000"}'],
    ['an emoji', '{"t":"🙄"}'],
    ['a lone surrogate', '{"a":"\\ud800"}'],
    ['spacing, escapes and repeated keys', '{ "a" :\r\n\t"\\/\\u00e9\\u001f\u2028\ufeff", "a": -0.0e999 }'],
    ['a __proto__ key', '{"__proto__":{"a":1},"constructor":{"prototype":2}}'],
    ['what looks like a template', '{"a":"{{data}} $& $1 %s"}'],
    ['64 levels', nested(64)],
    ['exactly 1 MiB', dataOfSize(MIB)],
  ])('data with %s is the same bytes on the wire and in the API', async ([, data], { expect }) => {
    const { receiver, webhook } = await engine.subscriber();
    const { status, body } = await publish(eventText(webhook.tenant, data));
    expect(status).toBe(202);
    const [request] = await receiver.received();
    expect(dataIn(request.text)).toBe(data);
    expect(Number(request.headers['content-length'])).toBe(Buffer.byteLength(request.text));
    expect(await storedData(body.id)).toBe(data);
  });

  test.for([
    '{"type":"a","attributes":{"data":"decoy"},"data":{"real":1.0}}',
    '{"type":"a","orderingKey":"\\",\\"data\\":{}\\\\","data":{"real":1.0}}',
    '{"type":"data","d\\u0061ta":{"real":1.0}}',
  ])('the real data is taken from %s', async (text, { expect }) => {
    expect(await storedData((await publish(text)).body.id)).toBe('{"real":1.0}');
  });

  test.for(['application/x-www-form-urlencoded', 'text/plain;charset=UTF-8', undefined])(
    'a body that a tool has labelled %s is read as JSON',
    async (type, { expect }) => {
      const { body } = await publish(Buffer.from(eventText('t', '{"a":"1+1 %20&b"}')), {
        'content-type': type,
      });
      expect(await storedData(body.id)).toBe('{"a":"1+1 %20&b"}');
    },
  );

  test.for([
    [{ 'content-type': 'multipart/form-data; boundary=x' }, 'Content-Type: application/json'],
    [{ 'content-type': 'json' }, 'Content-Type: application/json'],
    [{ 'content-encoding': 'gzip' }, 'Content-Encoding'],
  ])('%j gets 415 that names the header', async ([headers, named], { expect }) => {
    const { body } = await publish(eventText('t', '{}'), headers);
    expect(body).toMatchObject({ status: 415, detail: expect.stringContaining(named) });
  });

  const many = Object.fromEntries(Array.from({ length: 33 }, (_, index) => [index, 'a']));
  test.for([
    ['data a byte too large', eventText('t', dataOfSize(MIB + 1)), 413, 'data: must be at most 1 MiB'],
    ['data too large in bytes only', eventText('t', `{"a":"${'é'.repeat(MIB / 2)}"}`), 413, '1 MiB'],
    ['data a level too deep', eventText('t', nested(65)), 422, 'data: must be at most 64 levels'],
    ['a type with a line break', { type: 'a\r\nb', data: {} }, 422, 'type: must be letters'],
    ['a type that ends in a line break', { type: 'a\n', data: {} }, 422, 'type: must be letters'],
    ['no data', { type: 'a' }, 422, 'data: is required'],
    ['data in a string', { type: 'a', data: '{}' }, 422, 'data: must be a JSON object'],
    ['data in an array', { type: 'a', data: [{}] }, 422, 'data: must be a JSON object'],
    ['data twice', '{"type":"a","data":{"n":1},"data":{"n":2}}', 422, 'data: appears more than once'],
    ['an unknown field', { type: 'a', data: {}, tennant: 'b' }, 422, 'tennant: is not a known field'],
    ['a __proto__ field', '{"type":"a","data":{},"__proto__":{}}', 422, '__proto__: is not'],
    [
      'a __proto__ attribute',
      '{"type":"a","data":{},"attributes":{"__proto__":"x"}}',
      422,
      'attributes.__proto__',
    ],
    [
      'an attribute twice',
      '{"type":"a","data":{},"attributes":{"k":"1","k":"2"}}',
      422,
      'attributes.k: appears',
    ],
    ['33 attributes', { type: 'a', data: {}, attributes: many }, 422, 'attributes: must have at most 32'],
    [
      'a NUL in an attribute',
      { type: 'a', data: {}, attributes: { k: '\0' } },
      422,
      'attributes.k: must not',
    ],
    ['half a pair in a key', { type: 'a', data: {}, orderingKey: '\ud800' }, 422, 'orderingKey: must not'],
    ['a time with no zone', { type: 'a', data: {}, deliverAt: '2030-01-01T00:00:00' }, 422, 'with a zone'],
  ])('%s is refused by name', async ([, event, status, named], { expect }) => {
    expect((await publish(event)).body).toMatchObject({ status, detail: expect.stringContaining(named) });
  });

  test('attributes and the ordering key come back as they were sent', async ({ expect }) => {
    const attributes = { constructor: "'); --", snake_case: '"\\\r\n\x1f', é: '🙄', toJSON: '' };
    const fields = { attributes, orderingKey: ' NULL\\,{}\x1f ' };
    const { body } = await publish({ type: 'a', data: {}, ...fields });
    const { attributes: stored, orderingKey } = await engine.api.ok('GET', `/v1/events/${body.id}`);
    expect({ attributes: stored, orderingKey }).toEqual(fields);
  });

  test('a schema and a filter see a __proto__ key in data', async ({ expect }) => {
    const { webhook } = await engine.subscriber({ filter: { path: '__proto__.a', equals: 1 } });
    const text = eventText(webhook.tenant, '{"__proto__":{"a":1}}');
    expect((await publish(text)).body.deliveries).toHaveLength(1);
    const type = uniqueName('closed');
    await engine.api.ok('PUT', `/v1/event-types/${type}`, { schema: { additionalProperties: false } });
    const { body } = await publish(text.replace('order.paid', type));
    expect(body.errors).toEqual([{ path: 'data.__proto__', message: 'is not allowed' }]);
  });
}
