import fc from 'fast-check';

export const SEEDED = { seed: 1, numRuns: 500 };

const space = fc.constantFrom('', '', ' ', '\r\n\t');
const padded = (text) => fc.tuple(space, text, space).map((parts) => parts.join(''));
const awkwardString = fc
  .array(fc.constantFrom('\\\\', '\\"', '{', '}', '[', ']', ',', ':', ' ', 'a', '🙄', '\\u0000', '\\ud800'))
  .map((parts) => `"${parts.join('')}"`);
const key = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom('"a"', '"b"', '"c"', '"\\u0061"', '"ab"', '""', '"b\\\\"') },
  // Node 26.10's JSON.parse mistakes an escaped key for an earlier one that its spelling starts with.
  // The z rules that out.
  awkwardString.map((text) => `${text.slice(0, -1)}z"`),
);
const scalar = fc.oneof(
  awkwardString,
  fc.constantFrom('49.90', '-0', '1E+308', '9007199254740993', 'true', 'null'),
);
const listOf = (open, item, close) =>
  fc
    .tuple(fc.array(item, { maxLength: 4 }), space)
    .map(([items, gap]) => open + (items.join(',') || gap) + close);

/** JSON as publishers write it and JSON.stringify never does: spaced, escaped, with keys repeated. */
const json = fc.letrec((tie) => ({
  value: padded(fc.oneof({ maxDepth: 4 }, scalar, tie('array'), tie('object'))),
  array: listOf('[', tie('value'), ']'),
  object: listOf(
    '{',
    fc.tuple(padded(key), tie('value')).map((pair) => pair.join(':')),
    '}',
  ),
}));

export const objectText = padded(json.object);
export const arrayText = padded(json.array);
