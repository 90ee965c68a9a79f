import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arrayItems, nestingDepth, objectMembers } from '../../src/core/raw-json.js';
import { arrayText, objectText, SEEDED } from './json-text.js';

function valueAt(text, { start, end }) {
  const slice = text.slice(start, end);
  expect(slice).toBe(slice.trim());
  return JSON.parse(slice);
}

test('members agree with JSON.parse', () => {
  fc.assert(
    fc.property(objectText, (text) => {
      const members = objectMembers(text);
      expect(Object.fromEntries(members.map((member) => [member.key, valueAt(text, member)]))).toEqual(
        JSON.parse(text),
      );
      for (const { key, keyStart, end } of members) {
        expect(Object.keys(JSON.parse(`{${text.slice(keyStart, end)}}`))).toEqual([key]);
      }
    }),
    SEEDED,
  );
});

test('items agree with JSON.parse, from any start', () => {
  fc.assert(
    fc.property(arrayText, (array) => {
      const text = `{"k":${array},"l":[0]}`;
      expect(arrayItems(text, 5).map((item) => valueAt(text, item))).toEqual(JSON.parse(array));
    }),
    SEEDED,
  );
});

test('depth agrees with the parsed value', () => {
  const depthOf = (value) =>
    value && typeof value === 'object' ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;
  fc.assert(
    fc.property(objectText, (text) => {
      const value = JSON.parse(text);
      expect(nestingDepth(JSON.stringify(value))).toBe(depthOf(value));
    }),
    SEEDED,
  );
});

test('a nested or quoted "data" is not taken for the real one', () => {
  const text = '{"x":{"data":1},"y":"\\"data\\":2\\\\","d\\u0061ta" : {"a":49.90} }';
  const found = objectMembers(text).filter(({ key }) => key === 'data');
  expect(found.map(({ start, end }) => text.slice(start, end))).toEqual(['{"a":49.90}']);
});

test('an empty object inside another has no members', () =>
  expect(objectMembers('{"a":{},"b":1}', 5)).toEqual([]));

test.each([
  ['', 0],
  ['"[[', 0],
  ['["\\', 1],
  [']]][[', 2],
])('the depth of the broken text %j is %i', (text, depth) => expect(nestingDepth(text)).toBe(depth));

test('depth does not use the stack', () => {
  const deep = '['.repeat(500_000) + ']'.repeat(500_000);
  expect(nestingDepth(deep)).toBe(500_000);
  expect(arrayItems(deep)).toEqual([{ start: 1, end: 999_999 }]);
});
