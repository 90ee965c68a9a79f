import { describe, expect, onTestFinished, test } from 'vitest';
import { check } from '../../chaos/checker.js';
import { runTrial } from '../../chaos/trial.js';
import { eventually } from '../support/wait.js';
import { clusterGround } from './ground.js';

const promise = (id, orderingKey) => ({
  eventId: id,
  webhookId: 'wh',
  deliveryId: id,
  body: `{"${id}":1.0}`,
  orderingKey,
});
const request = (id, at, number, accepted) => ({
  ...promise(id),
  at,
  answeredAt: at,
  number,
  accepted,
  signed: true,
});
const fault = (losesResults, startedAt) => ({ losesResults, startedAt, endedAt: startedAt + 500 });

/** `a` succeeds at its second attempt, `b` waits behind it, and `c` is refused to the end. */
const soundEvidence = () => ({
  delaysMs: [1000],
  promised: [promise('a', 'key'), promise('b', 'key'), promise('c')],
  requests: [
    request('a', 0, 1, false),
    request('a', 1000, 2, true),
    request('b', 1100, 1, true),
    request('c', 0, 1, false),
    request('c', 1500, 2, false),
  ],
  stored: [
    { id: 'a', status: 'SUCCEEDED', attemptCount: 2 },
    { id: 'b', status: 'SUCCEEDED', attemptCount: 1 },
    { id: 'c', status: 'FAILED', attemptCount: 2 },
  ],
  faults: [],
  complaints: [],
});

function checkAfter(spoil) {
  const evidence = soundEvidence();
  spoil(evidence);
  return check(evidence);
}

const repeatB = ({ requests }) => requests.push(request('b', 30_000, 1, true));

describe('the checker', () => {
  test('passes a sound run, and counts it', () => {
    const totals = { succeeded: 2, failed: 1, retries: 2, ordered: 2, duplicates: 0 };
    expect(check(soundEvidence())).toEqual({ ...totals, violations: [] });
  });

  test('counts a duplicate of an attempt that was under way at a fault, and allows it', () => {
    const result = checkAfter((evidence) => repeatB(evidence) && evidence.faults.push(fault(true, 1200)));
    expect(result).toMatchObject({ duplicates: 1, violations: [] });
  });

  test.for([
    ['a delivery that is not stored', ['lost'], ({ stored }) => stored.pop()],
    ['a success that never arrived', ['lost', 'miscounted'], ({ requests }) => requests.splice(2, 1)],
    ['a failure before the end of the schedule', ['lost', 'miscounted'], ({ requests }) => requests.pop()],
    ['a refusal shown as a success', ['lost'], ({ stored }) => (stored[2].status = 'SUCCEEDED')],
    ['a cancellation that nobody asked for', ['lost'], ({ stored }) => (stored[1].status = 'CANCELLED')],
    ['an unfinished delivery', ['stuck'], ({ stored }) => (stored[2].status = 'RETRYING')],
    ['altered bytes', ['altered'], ({ requests }) => (requests[2].body = '{"b":1}')],
    ['another delivery id', ['altered'], ({ requests }) => (requests[1].deliveryId = 'z')],
    ['a wrong signature', ['altered'], ({ requests }) => (requests[0].signed = false)],
    ['overtaking a retry within a key', ['disordered'], ({ requests }) => (requests[2].at = 999)],
    ['a retry one millisecond early', ['early'], ({ requests }) => (requests[1].at = 999)],
    ['an attempt used up unsent', ['miscounted'], ({ stored }) => stored[1].attemptCount++],
    ['a request nobody published', ['unexpected'], ({ requests }) => requests.push(request('z', 5, 1, true))],
    ['a delivery stored twice', ['unexpected'], ({ stored }) => stored.push({ ...stored[0], id: 'z' })],
    ['a crash', ['misbehaved'], ({ complaints }) => complaints.push('worker-1 ended')],
    ['a duplicate without a fault', ['unexplained'], repeatB],
    [
      'a duplicate from long before a fault',
      ['unexplained'],
      (e) => repeatB(e) && e.faults.push(fault(true, 20_000)),
    ],
    [
      'a duplicate at a harmless fault',
      ['unexplained'],
      (e) => repeatB(e) && e.faults.push(fault(false, 1200)),
    ],
  ])('finds %s', ([, kinds, spoil]) => {
    expect(checkAfter(spoil).violations.map(({ kind }) => kind)).toEqual(kinds);
  });
});

test('a rolling restart of two APIs and two workers under load loses and repeats nothing', async () => {
  const ground = clusterGround();
  onTestFinished(ground.teardown.run);
  const load = { seed: 1, deliveries: 300, deliveriesPerSecond: 60, delaysMs: [500] };

  const result = await runTrial({ ...ground, ...load }, async ({ apis, workers }, { promised }) => {
    for (const member of [apis[0], workers[0], apis[1], workers[1]]) {
      const before = promised.length;
      await eventually(() => promised.length > before);
      await member.stop();
      await member.start();
    }
    return [];
  });

  expect(result).toMatchObject({ violations: [], duplicates: 0 });
  expect(result.succeeded + result.failed).toBe(result.deliveries);
  expect(result.deliveries).toBeGreaterThanOrEqual(300);
}, 240_000);
