import fc from 'fast-check';
import { expect, test } from 'vitest';
import { redact, redactPathField } from '../../src/core/redact.js';
import { objectText, SEEDED } from './json-text.js';

test.each([
  ['{"a":1, "b" : 49.90 ,"c":1E+308}', ['a'], '{"b" : 49.90 ,"c":1E+308}'],
  ['{ "b":"\\u00e9", "a":1 }', ['a'], '{ "b":"\\u00e9" }'],
  ['{"a":1,"\\u0061":2,"b":3,"a":4}', ['a'], '{"b":3}'],
  ['{"a":1,"b":2}', ['a', 'b'], '{}'],
  ['{"c":{"h":1},"c":{"h":2,"n":0.50}}', ['c.h'], '{"c":{},"c":{"n":0.50}}'],
  ['{"c":[{"h":1},[[{"h":2}]],"h",null]}', ['c.h'], '{"c":[{},[[{}]],"h",null]}'],
  ['{"c":{"h":1},"n":1}', ['c.h', 'c'], '{"n":1}'],
  ['{"c.h":1,"ch":2}', ['c.h'], '{"ch":2}'],
  ['{"x":{"a":1},"y":"\\"a\\":1","A":1}', ['a'], '{"x":{"a":1},"y":"\\"a\\":1","A":1}'],
])('%s without %j', (data, paths, expected) => expect(redact(data, paths)).toBe(expected));

function remove(value, [key, ...rest]) {
  if (Array.isArray(value)) for (const item of value) remove(item, [key, ...rest]);
  else if (value === null || typeof value !== 'object') return;
  else if (rest.length > 0) remove(value[key], rest);
  else delete value[key];
}

function isSubsequence(part, whole) {
  let at = 0;
  for (const unit of whole.split('')) if (unit === part[at]) at++;
  return at === part.length;
}

test('redaction equals deleting from the parsed value, and only ever removes text', () => {
  const path = fc.array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(objectText, fc.array(path, { maxLength: 4 }), (text, paths) => {
      const expected = JSON.parse(text);
      for (const keys of paths) remove(expected, keys);
      const redacted = redact(
        text,
        paths.map((keys) => keys.join('.')),
      );
      expect(JSON.parse(redacted)).toEqual(expected);
      expect(isSubsequence(redacted, text)).toBe(true);
    }),
    { ...SEEDED, numRuns: 1500 },
  );
});

test('a path that would silently match nothing is refused', () => {
  const valid = (path) => redactPathField.safeParse(path).success;
  expect(['a', 'card.holder', 'endereço.nº'].filter(valid)).toHaveLength(3);
  expect(['', '.a', 'a.', 'a..b', 'items[0].a', 'items.*.a', 'a\0'].filter(valid)).toEqual([]);
});
