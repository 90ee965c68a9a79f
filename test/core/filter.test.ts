import { expect, test } from 'vitest';
import { z } from 'zod';
import { filterPaths, filterSchema, matchesFilter } from '../../src/core/filter.js';

const data = JSON.parse(`{"amount":49.90,"status":"PAID","note":null,"live":false,"code":"10",
  "payer":{"name":"Zoë"},"items":[{"sku":"a"}],"big":9007199254740993,"__proto__":{"own":1}}`);
const paid = { path: 'status', equals: 'PAID' };
const large = { path: 'amount', gt: 100 };
const nested = (depth) => (depth === 1 ? paid : { not: nested(depth - 1) });

test.each([
  [paid, true],
  [{ path: 'payer.name', equals: 'Zoë' }, true],
  [{ path: 'items.0.sku', in: ['b', 'a'] }, true],
  [{ path: 'items.1.sku', exists: false }, true],
  [{ path: 'amount', in: ['49.9'] }, false],
  [{ path: 'note', equals: null }, true],
  [{ path: 'note', exists: true }, true],
  [{ path: 'missing', equals: null }, false],
  [{ path: 'live', equals: false }, true],
  [{ path: 'live', equals: 0 }, false],
  [{ path: 'amount', gt: 49.9 }, false],
  [{ path: 'amount', gte: 49.9 }, true],
  [{ path: 'amount', lt: 49.9 }, false],
  [{ path: 'amount', lte: 49.9 }, true],
  [{ path: 'amount', gt: 0 }, true],
  [{ path: 'status', lt: 'Q' }, true],
  [{ path: 'code', gt: 5 }, false],
  [{ path: 'note', gte: 0 }, false],
  [{ path: 'big', gt: Number.MAX_SAFE_INTEGER }, true],
  [{ path: 'items.length', exists: true }, false],
  [{ path: 'status.0', exists: true }, false],
  [{ path: 'payer.constructor', exists: true }, false],
  [{ path: '__proto__.own', equals: 1 }, true],
  [{ and: [paid, large] }, false],
  [{ or: [large, paid] }, true],
  [{ and: [paid, { not: large }] }, true],
  [nested(10), false],
])('%j is %s', (filter, matches) => {
  expect(matchesFilter(filterSchema.parse(filter), data)).toBe(matches);
});

test.each([
  [{}, '', /needs one of equals/],
  [{ path: 'a', gt: 1, lt: 5 }, '', /one operator, but has gt, lt/],
  [{ path: 'a', eq: 1 }, '', /"eq"/],
  [{ and: [paid, { equals: 1 }] }, 'and.1.path', /is needed/],
  [{ path: 'a', not: paid }, 'path', /does not go with "not"/],
  [{ not: { path: 'a', gt: true } }, 'not.gt', /number or a string/],
  [{ path: 'a', equals: {} }, 'equals', /must be a string/],
  [{ path: 'a', equals: 'a\0' }, 'equals', /NUL/],
  [{ path: 'a..b', exists: true }, 'path', /joined by dots/],
  [{ path: 'a', in: [1, 2 ** 53] }, 'in.1', /2\^53/],
  [{ or: [] }, 'or', />=1/],
  [nested(11), '', /10 levels/],
  [nested(300), '', /10 levels/],
  [{ or: Array(100).fill(paid) }, '', /100 conditions/],
  [{ or: Array(2).fill({ path: 'a', in: Array(501).fill(1) }) }, '', /1000 values/],
])('refuses case %#, naming the place', (filter, path, message) => {
  const [issue] = filterSchema.safeParse(filter).error.issues;
  expect([issue.path.join('.'), issue.message]).toEqual([path, expect.stringMatching(message)]);
});

test('lists each path once', () => {
  expect(filterPaths({ or: [paid, { not: { and: [large, paid] } }] })).toEqual(['status', 'amount']);
});

test.each(['input', 'output'])('converts to one recursive %s schema', (io) => {
  const { $defs } = z.toJSONSchema(z.object({ filter: filterSchema }), { io });
  expect(Object.keys($defs)).toEqual(['Filter']);
  expect($defs.Filter.properties.and.items).toEqual({ $ref: '#/$defs/Filter' });
});
