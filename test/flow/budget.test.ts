import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Budgeter } from '../../src/dispatch/budgeter.js';
import { Trickle } from '../../src/dispatch/trickle.js';
import { Workload } from '../../src/dispatch/workload.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** Lets that many claims through, and has the first one's workflow come for it after `tookMs`. */
function budgeterAfter({ claims, tookMs, grouping = true, taken = 'claim-0' }) {
  const workload = new Workload();
  const trickles = { attempts: new Trickle(50), handovers: new Trickle(50) };
  for (let index = 0; index < claims; index++) workload.expect(`claim-${index}`, 1, 0);
  vi.advanceTimersByTime(tookMs);
  workload.adopt(taken, 1, 0);
  return new Budgeter(workload, trickles, { grouping, workflowRate: 50, maxInFlight: 4096 });
}

it.each([
  ['many workflows come promptly', { claims: 32, tookMs: 300 }],
  ['a few come late', { claims: 10, tookMs: 1000 }],
  ['one comes for another worker’s claim', { claims: 32, tookMs: 1000, taken: 'foreign' }],
])('deliveries keep their own workflows when %s', (_, events) => {
  expect(budgeterAfter(events).budget(32)).toMatchObject({ promptStarts: 100, stalled: 8 });
});

it('when many come late, first attempts are grouped and timed-out webhooks give way, for a while', () => {
  const budgeter = budgeterAfter({ claims: 32, tookMs: 500 });
  expect(budgeter.budget(32)).toMatchObject({ promptStarts: 0, stalled: 2 });
  vi.advanceTimersByTime(4000);
  expect(budgeter.budget(32)).toMatchObject({ promptStarts: 0, stalled: 2 });
  vi.advanceTimersByTime(1000);
  expect(budgeter.budget(32)).toMatchObject({ promptStarts: 50, stalled: 8 });
});

it('nothing is grouped with grouping off, however late they come', () => {
  expect(budgeterAfter({ claims: 32, tookMs: 1000, grouping: false }).budget(32).promptStarts).toBe(Infinity);
});
