import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from '../../src/core/duration.js';
import { durationField } from '../../src/core/fields.js';

test.each([
  ['0ms', 0],
  ['500ms', 500],
  ['90s', 90_000],
  ['2m', 120_000],
  ['12h', 43_200_000],
  ['30d', 2_592_000_000],
])('%s is %i ms, both ways', (text, ms) => {
  expect(parseDuration(text)).toBe(ms);
  expect(formatDuration(ms)).toBe(text);
});

test('fractions are exact', () => expect(['1.5h', '1.005s'].map(parseDuration)).toEqual([5_400_000, 1005]));

test.each(['', '5', 's', '-1s', '1e3s', '5 s', '5S', '1h30m', '5s\n'])('%j is refused', (text) => {
  expect(() => parseDuration(text)).toThrow('a duration such as');
});

test('formatting loses nothing', () => {
  const unit = fc.constantFrom('ms', 's', 'm', 'h', 'd');
  fc.assert(
    fc.property(fc.nat(999_999), unit, (count, name) => {
      const ms = parseDuration(`${count}${name}`);
      expect(parseDuration(formatDuration(ms))).toBe(ms);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('a field’s bounds are inclusive, and bad text is an issue and not an exception', () => {
  const valid = (text) => durationField('1s', '1m').safeParse(text).success;
  expect(['999ms', '1s', '60s', '60001ms', 'soon'].filter(valid)).toEqual(['1s', '60s']);
});
