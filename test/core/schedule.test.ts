import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration } from '../../src/core/duration.js';
import { nextDelay, remainingDelays, retryPlan } from '../../src/core/schedule.js';
import { BUILTIN_PROFILES } from '../../src/profiles/builtin/index.js';

const SEEDED = { seed: 1, numRuns: 300 };
const DAY = 86_400_000;
const planOf = (name, override) => retryPlan(BUILTIN_PROFILES.get(name).schedule, override);
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

test.each([
  ['maxpay', null, '1m 5m 30m 2h 12h'],
  ['yuvexpay', null, '5s 10s 20s'],
  ['yuvexpay', { maxRetries: 5 }, '5s 10s 20s 40s 80s'],
  ['yuvexpay', { maxRetries: 0 }, ''],
  ['paag', null, '1m 1m 1m 1m 1m 1m 1m 1m 1m'],
  ['primeiropay', { delays: ['1s', '5m'] }, '1s 5m'],
  ['primeiropay', { maxRetries: 2 }, '1m 2m'],
  ['standard', { delays: [] }, ''],
])('%s with %j waits "%s"', (name, override, delays) => {
  expect([...remainingDelays(planOf(name, override))].map(formatDuration).join(' ')).toBe(delays);
});

test('PrimeiroPay makes 726 attempts, the last at 30 days', () => {
  const delays = [...remainingDelays(planOf('primeiropay'))];
  expect(delays.slice(0, 8).map(formatDuration).join(' ')).toBe('1m 2m 4m 8m 15m 30m 1h 1h');
  expect([delays.length + 1, sum(delays)]).toEqual([726, 30 * DAY]);
});

const schedule = fc.record({
  delays: fc.array(
    fc.integer({ min: 1, max: 3600 }).map((seconds) => `${seconds}s`),
    { minLength: 1 },
  ),
  beyond: fc.constantFrom('repeat', 'double'),
  jitter: fc.constantFrom(0, 0.1, 1),
});

test('maxRetries gives exactly that many delays, none over 30 days', () => {
  fc.assert(
    fc.property(schedule, fc.nat(200), (drawn, maxRetries) => {
      const delays = [...remainingDelays(retryPlan(drawn, { maxRetries }))];
      expect(delays).toHaveLength(maxRetries);
      expect(delays.every((delay) => delay >= 1000 && delay <= 30 * DAY)).toBe(true);
    }),
    SEEDED,
  );
});

test('giveUpAfter keeps every attempt that starts in time and no other', () => {
  fc.assert(
    fc.property(schedule, fc.integer({ min: 1, max: 120 }), (drawn, minutes) => {
      const delays = [...remainingDelays(retryPlan({ ...drawn, giveUpAfter: `${minutes}m` }))];
      const oneMore = [...remainingDelays(retryPlan(drawn, { maxRetries: delays.length + 1 }))];
      expect(sum(delays)).toBeLessThanOrEqual(minutes * 60_000);
      expect(sum(oneMore)).toBeGreaterThan(minutes * 60_000);
    }),
    SEEDED,
  );
});

test('jitter spans its range, and an override has none', () => {
  const first = (plan) =>
    [0, 0.5, 1].map((random) => nextDelay(plan, { count: 1, elapsedMs: 0 }, () => random));
  expect(first(planOf('standard'))).toEqual([4500, 5000, 5500]);
  expect(first(planOf('standard', { delays: ['5s'] }))).toEqual([5000, 5000, 5000]);
});

test('Retry-After only lengthens a delay, to at most a day, and adds no attempt', () => {
  const plan = planOf('standard', { delays: ['1h'] });
  fc.assert(
    fc.property(fc.nat(2 * DAY), (retryAfterMs) => {
      const delay = nextDelay(plan, { count: 1, elapsedMs: 0, retryAfterMs });
      expect(delay).toBe([3_600_000, retryAfterMs, DAY].sort((a, b) => a - b)[1]);
      expect(nextDelay(plan, { count: 2, elapsedMs: 0, retryAfterMs })).toBeNull();
    }),
    SEEDED,
  );
});
