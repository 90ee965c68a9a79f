import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeCursor, encodeCursor } from '../../src/core/cursor.js';

const SEEDED = { seed: 20_240, numRuns: 500 };
const REFUSAL = 'cursor: must be the nextCursor of an earlier answer';
const base64url = (text) => Buffer.from(text).toString('base64url');

const bookmark = fc.record({
  createdAt: fc.integer({ min: 0, max: Date.UTC(9999, 0) }).map((ms) => new Date(ms).toISOString()),
  seq: fc.integer({ min: 0, max: 10 ** 15 - 1 }),
});

test('a cursor gives its place back, and needs no escaping in a URL', () => {
  fc.assert(
    fc.property(bookmark, (place) => {
      const cursor = encodeCursor(place);
      expect(decodeCursor(cursor)).toEqual(place);
      expect(encodeURIComponent(cursor)).toBe(cursor);
    }),
    SEEDED,
  );
});

test('any other text is refused by name, or is exactly the cursor of some place', () => {
  const damaged = fc
    .tuple(bookmark.map(encodeCursor), fc.nat(40), fc.nat(2), fc.string({ maxLength: 2 }))
    .map(([cursor, at, cut, added]) => cursor.slice(0, at) + added + cursor.slice(at + cut));
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: 'binary' }), damaged), (text) => {
      let outcome: string;
      try {
        outcome = encodeCursor(decodeCursor(text));
      } catch (error) {
        outcome = error.message;
      }
      expect([text, REFUSAL]).toContain(outcome);
    }),
    SEEDED,
  );
});

test.each(['', '1', '-1.1', '1.1.1', '1e3.1', '999999999999999.1', '1.9999999999999999', '1.1\n'])(
  'the encoding of %j is refused',
  (text) => expect(() => decodeCursor(base64url(text))).toThrow(REFUSAL),
);
