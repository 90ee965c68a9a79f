import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RenderError } from '../../src/profiles/errors.js';
import { sampleFor } from '../../src/profiles/sample.js';
import { profileOf, send } from './fixtures.js';

const ORDER =
  '{"id":12345678901234567890,"total":49.90,"note":"é & \\"x\\"#+","no":null,"items":[{"sku":"a.b"}],"at":"2026-01-02T03:04:05Z"}';
const NOW = 1_778_808_605_678;

const sent = (fields, { event = {}, ...options } = {}) =>
  send(profileOf({ unsigned: true, ...fields }), { now: NOW, ...options, event: { data: ORDER, ...event } });
const bodyOf = (envelope, options) => sent({ envelope }, options).body.toString();
const textOf = (template, options) =>
  new URL(sent({ query: { v: template } }, options).url).searchParams.get('v');
const digest = (hash, text, encoding = 'hex') => createHash(hash).update(text).digest(encoding);

function failureOf(action) {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(RenderError);
    expect(error.message).toContain(error.field);
    return [error.reason, error.field];
  }
}

test.each([
  ['{{data.id}} {{data.total}} {{data.items.0.sku}}', '12345678901234567890 49.90 a.b'],
  ['{{data.note}}', 'é & "x"#+'],
  ['{{data.items}}', '[{"sku":"a.b"}]'],
  ["{{data.no|default:'a|b,\\'c\\'\\n'}}", "a|b,'c'\n"],
  ['{{data.absent|default:data.no|default:event.tenant|upper}}', 'ACME'],
  ["{{ event.type | replace:'.',' ' | first:7 }}", 'order p'],
  ['{{data.note|urlencode}}', '%C3%A9%20%26%20%22x%22%23%2B'],
  ['{{body|sha384}} {{body|md5|base64}}', `${digest('sha384', ORDER)} ${digest('md5', ORDER, 'base64')}`],
  ['{{event.tenant|md5|hex|sha1|upperHex}}', digest('sha1', digest('md5', 'acme')).toUpperCase()],
  ['{{body|crc32}}', String(crc32(ORDER))],
  ["{{data.at|unix}} {{data.at|plus:'-1d'|date:'dddd D MMMM'}}", '1767323045 Thursday 1 January'],
  ['{{attempt.retries|onRetry}}', '2'],
  ['{{attributes.a|b}}', 'barred'],
  ['{{webhook.externalId}} {{webhook.metadata.shop.id}}', '301 s1'],
  ['{{data.absent|optional}}', null],
])('%s', (template, text) => {
  const options = {
    externalId: '301',
    metadata: { 'shop.id': 's1' },
    event: { attributes: { 'a|b': 'barred' } },
  };
  expect(textOf(template, options)).toBe(text);
});

test('each time in docs/profile-language.md is as shown there', () => {
  const page = readFileSync(new URL('../../docs/profile-language.md', import.meta.url), 'utf8');
  const rows = [...page.matchAll(/^\| `(\{\{timestamp.*?)` +\| `(.*)`/gm)];
  expect(rows).toHaveLength(9);
  for (const [, template, text] of rows) expect(textOf(template.replaceAll('\\|', '|'))).toBe(text);
});

test('a value for retries is left out of the first attempt', () => {
  expect(textOf("{{'again'|onRetry}}", { attemptNumber: 1 })).toBeNull();
});

test('the URL is the one requested, without its user', () => {
  const parts = ['', '.origin', '.scheme', '.host', '.path', '.query', '.target', '.base'];
  const { headers } = sent({
    query: { q: '{{data.total}}' },
    headers: { U: parts.map((part) => `{{url${part}}}`).join(' ') },
  });
  const [origin, path, query] = ['https://hooks.example:8443', '/in/a%20b', 'z=1&a=[2]&q=49.90'];
  expect(headers.u.split(' ')).toEqual([
    `${origin}${path}?${query}`,
    origin,
    'https',
    'hooks.example:8443',
    path,
    query,
    `${path}?${query}`,
    origin + path,
  ]);
});

describe('an envelope', () => {
  const attributes = { n: '-1.50' };
  test.each([
    [
      '{"a":{{data.total}},"b":"{{data.total}}","c":{{data.no}},"d":{{data.x|optional}}}',
      '{"a":49.90,"b":"49.90","c":null}',
    ],
    [
      `[{{attributes.n|number}},{{attributes.x|number}},{{data.no|default:'0'}},{{data.x|default:data.id}}]`,
      '[-1.50,0,12345678901234567890]',
    ],
    ['{"m":"{{data|string}}"}', JSON.stringify({ m: ORDER })],
    ['{"a":1,{{...data.items.0}},"b":{ {{...data.no|optional}} }}', '{"a":1,"sku":"a.b","b":{}}'],
  ])('%s', (envelope, body) => expect(bodyOf(envelope, { event: { attributes } })).toBe(body));

  test('may be empty when it says so', () =>
    expect(sent({ envelope: '', omitsData: true }).body).toHaveLength(0));

  test.each([
    ['{"action":"{{attributes.action}}",{{...data}}}', {}, '{"action":"refund","id":1}'],
    ['{"action":"{{attributes.action}}",{{...data}}}', { action: 'void' }, '{"action":"void","id":1}'],
    [
      '{ {{...data}},"action":{"a":["{{attributes.action}}"]},"b":{"c":"{{attributes.c}}"}}',
      {},
      '{"action":"refund","id":1,"b":{}}',
    ],
    [
      '{ {{...data}},"action":{"a":["{{attributes.action}}"]}}',
      { action: 'void' },
      '{"id":1,"action":{"a":["void"]}}',
    ],
    ['{ {{...data}},"action":{}}', {}, '{"id":1,"action":{}}'],
  ])('%s with %j replaces the data’s member only if it has a value', (envelope, attributes, body) => {
    expect(bodyOf(envelope, { event: { attributes, data: '{"action":"refund","id":1}' } })).toBe(body);
  });
});

test.each([
  [{}, 'a+b=49.90&c=%7B%22d%22%3A%5B%22%C3%A9+%26%22%2Cnull%5D%7D&e=&f=true'],
  [
    { nesting: 'brackets', space: '%20' },
    'a%20b=49.90&c%5Bd%5D%5B0%5D=%C3%A9%20%26&c%5Bd%5D%5B1%5D=&e=&f=true',
  ],
  [{ nesting: 'emptyBrackets' }, 'a+b=49.90&c%5Bd%5D%5B%5D=%C3%A9+%26&c%5Bd%5D%5B%5D=&e=&f=true'],
])('the form %j', (form, text) => {
  const { body, headers } = sent(
    { form },
    { event: { data: '{"a b":49.90,"c":{"d":["é &",null]},"e":null,"f":true}' } },
  );
  expect([headers['content-type'], body.toString()]).toEqual(['application/x-www-form-urlencoded', text]);
});

test('any text comes back from JSON, a form, the query and a header', () => {
  const common = {
    unsigned: true,
    envelope: '{"v":"{{data.v}}"}',
    query: { v: '{{data.v}}' },
    headers: { V: '{{data.v}}' },
  };
  const [json, form] = [profileOf(common), profileOf({ ...common, form: {} })];
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.string({ unit: 'binary' })), (v) => {
      const event = { data: JSON.stringify({ v }) };
      const { body, url, headers } = send(json, { event });
      const inForm = new URLSearchParams(send(form, { event }).body.toString()).get('v');
      const read = [
        JSON.parse(body).v,
        inForm,
        new URL(url).searchParams.get('v'),
        decodeURIComponent(headers.v),
      ];
      expect(read).toEqual([v, v, v, v]);
    }),
  );
});

test.each([
  ['{"a":{{data.card.last4}}}', 'missing', 'data.card.last4'],
  ['{"a":"{{data.no}}"}', 'missing', 'data.no'],
  ['{"a":"{{data.note}}"}', 'missing', 'data.note'],
  ['["{{attributes.region|required}}",{{data}}]', 'missing', 'attributes.region'],
  ['["{{webhook.externalId}}",{{data}}]', 'missing', 'webhook.externalId'],
  ['[{{data.at|number}}]', 'invalid', 'data.at'],
  ['["{{data.total|iso}}"]', 'invalid', 'data.total'],
  ['{ {{...data.items}} }', 'invalid', 'data.items'],
])('%s fails, with note redacted, as %s %s', (envelope, reason, field) => {
  expect(failureOf(() => bodyOf(envelope, { redact: ['note'] }))).toEqual([reason, field]);
});

test('redaction reaches the query and headers', () => {
  const { url, headers } = sent(
    { query: { n: '{{data.note|optional}}' }, headers: { I: '{{data.items}}' } },
    { redact: ['note', 'items.sku'] },
  );
  expect([new URL(url).searchParams.has('n'), headers.i]).toEqual([false, '[{}]']);
});

test.each([
  [{ headers: { A: '{{data.text}}' } }, 'data.text'],
  [{ envelope: `["{{data.text${'|hex'.repeat(8)}}}"]` }, 'data.text'],
  [{ envelope: `["{{data.text|replace:'a','${'b'.repeat(5000)}'}}"]` }, 'data.text'],
  [{ envelope: `[${Array(200).fill('{{data.text}}')}]` }, 'data.text'],
  [{ form: { nesting: 'brackets' } }, 'body'],
])('cost %# is bounded', (fields, field) => {
  const data = JSON.stringify({ text: 'a'.repeat(400_000), ['k'.repeat(200_000)]: Array(10_000).fill(0) });
  expect(failureOf(() => sent(fields, { event: { data } }))).toEqual(['too_large', field]);
});

test('a sample gains what the profile needs, and keeps what it has', () => {
  const profile = profileOf({
    unsigned: true,
    envelope:
      '{"a":{{data.a}},"n":{{data.b.n|number}},"b":{{data.b}},"t":"{{data.t|iso|first:2}}","r":"{{attributes.r|required}}","w":{{webhook.externalId|number}},{{...data.o}}}',
  });
  const { data, attributes, externalId } = sampleFor(profile, '{"a":1.50}');
  const { body } = send(profile, { externalId, event: { data, attributes } });
  expect(body.toString()).toBe('{"a":1.50,"n":1,"b":{"n":1},"t":"20","r":"sample","w":1}');
});

describe('an attribute whose name reads like a filter', () => {
  test.each(['a|upper', 'a|required', 'a | iso', 'a|unix', 'a|urlencode'])('%s is sent as it is', (name) => {
    const placeholder = `{{attributes.${name}}}`;
    const { body, headers } = sent(
      { envelope: `{"v":"${placeholder}","d":{{data}}}`, headers: { V: placeholder } },
      { event: { attributes: { a: 'other', [name]: 'é"\n' } } },
    );
    expect(JSON.parse(body).v).toBe('é"\n');
    expect(headers.v).toBe('%C3%A9"%0A');
  });

  test('never goes into JSON without quotes', () => {
    const event = { attributes: { a: '7', 'a|number': '1,"paid":true' } };
    expect(bodyOf('{"v":{{attributes.a|number}},"d":{{data.total}}}', { event })).toBe('{"v":7,"d":49.90}');
  });
});
