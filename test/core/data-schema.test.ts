import { expect, test } from 'vitest';
import { compileDataSchema } from '../../src/core/data-schema.js';

const accepts = (schema, data) => compileDataSchema(schema)(data).length === 0;
const OVER_THE_LIMIT = [{ path: 'data', message: expect.stringMatching(/longer than the limit/) }];

test('names each path and quotes no value', () => {
  const check = compileDataSchema({
    properties: {
      payer: { required: ['name', 'toString'], properties: { email: { format: 'email' } } },
      'a/b': { items: { enum: ['x'] } },
    },
    additionalProperties: false,
  });
  const errors = check({ payer: { email: 'private' }, 'a/b': ['x', 'private'], extra: 'private' });
  expect(errors.map(({ path }) => path).sort()).toEqual([
    'data.a/b.1',
    'data.extra',
    'data.payer.email',
    'data.payer.name',
    'data.payer.toString',
  ]);
  expect(JSON.stringify(errors)).not.toContain('private');
  expect(check({})).toEqual([]);
});

test.each([
  [{ multipleOf: 0.01 }, 49.9, 49.905],
  [{ multipleOf: 0.01 }, -98765432109.87, 1e-9],
  [{ multipleOf: 5 }, 1e308, Number.POSITIVE_INFINITY],
  [{ prefixItems: [{ type: 'string' }] }, ['a'], [1]],
  [{ $schema: 'http://json-schema.org/draft-07/schema#', items: [{ type: 'string' }] }, ['a', 1], [1]],
  [{ $schema: 'https://json-schema.org/draft/2020-12/schema', format: 'date' }, '2024-02-29', '2023-02-29'],
  [{ allOf: [{ pattern: '^\\u00e9' }, { pattern: '\\d$' }] }, 'é1', 'éa'],
  [{ pattern: '^\\p{L}+$' }, 'Zoë', 'Zoë\n'],
  [{ pattern: '^(?!test)' }, 'live', 'test'],
  [{ type: 'array', items: { $ref: '#' } }, [[[]]], [[1]]],
  [{ $id: 'urn:example:shared', type: 'string', 'x-note': 1, format: 'cpf' }, 'a', 1],
])('%j tells %j from %j', (schema, good, bad) => {
  expect([accepts(schema, good), accepts(schema, bad)]).toEqual([true, false]);
});

test('true takes everything and false nothing', () => {
  expect([accepts(true, 1), accepts(false, 1)]).toEqual([true, false]);
});

test.each([
  [{ properties: { a: { type: 'text' } } }, /properties\.a\.type must be/],
  [[], /must be object/],
  [{ $ref: 'https://schemas.test/a.json' }, /remote references are not fetched/],
  [{ $ref: '#/$defs/gone' }, /points to nothing/],
  [{ $schema: 'http://json-schema.org/draft-04/schema#' }, /2020-12 or draft-07/],
  [{ pattern: '(' }, /Invalid regular expression/],
  [{ $async: true }, /\$async/],
  [{ description: 'a'.repeat(200_000) }, /128 KiB/],
  [JSON.parse(`${'{"not":'.repeat(10_000)}{}${'}'.repeat(10_000)}`), /too deep/],
])('refuses bad schema %#', (schema, message) => {
  expect(() => compileDataSchema(schema)).toThrow(message);
});

test('a pattern that would backtrack for ever gets its true answer', () => {
  expect(compileDataSchema({ pattern: '^(a+)+$' })(`${'a'.repeat(5000)}!`)).toEqual([
    { path: 'data', message: expect.stringMatching(/must match pattern/) },
  ]);
});

const doubling = Object.fromEntries(
  Array.from({ length: 40 }, (_, n) => [n, { anyOf: Array(2).fill({ $ref: `#/$defs/${n + 1}` }) }]),
);

test.each([
  [
    'doubling references',
    { $defs: { ...doubling, 40: { type: 'string' } }, items: { $ref: '#/$defs/0' } },
    [1],
  ],
  ['uniqueItems', { uniqueItems: true }, Array.from({ length: 50_000 }, (_, n) => [n])],
  ['a lookahead that backtracks', { pattern: '^(?=(a+)+$)' }, `${'a'.repeat(60)}!`],
])('the time limit ends %s, and the check works afterwards', (_name, schema, data) => {
  const check = compileDataSchema(schema);
  expect(check(data)).toEqual(OVER_THE_LIMIT);
  expect(check([])).toEqual([]);
});

test('a reference that only leads to itself is an error, not a crash', () => {
  expect(compileDataSchema({ allOf: [{ $ref: '#' }] })({})[0].message).toMatch(/too deep/);
});
