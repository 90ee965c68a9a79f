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
  timeoutMs: 3000,
});
const request = (id, at, number, accepted) => ({
  ...promise(id),
  at,
  endedAt: at,
  number,
  accepted,
  signed: true,
});
const fault = (losesResults, startedAt) => ({ losesResults, startedAt, endedAt: startedAt + 500 });

const stall = (startedAt) => ({ ...fault(false, startedAt), delaysResultsMs: 6000 });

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

const hung = (id, at, number) => ({ ...request(id, at, number, false), hung: true, endedAt: at + 3000 });
const timeout = (number, startedAt) => ({ number, startedAt, durationMs: 3000 });
const freeze = (startedAt) => ({
  losesResults: true,
  freezesWorker: true,
  startedAt,
  endedAt: startedAt + 4000,
});

/** `a` hangs to the end, `b` waits behind it, and `c` is scheduled, hangs once and then succeeds. */
const hangingEvidence = () => ({
  ...soundEvidence(),
  promised: [promise('a', 'key'), promise('b', 'key'), { ...promise('c'), deliverAt: 500 }],
  requests: [
    hung('a', 10, 1),
    hung('a', 4010, 2),
    request('b', 7000, 1, true),
    hung('c', 500, 1),
    request('c', 4500, 2, true),
  ],
  stored: [
    { id: 'a', status: 'FAILED', attemptCount: 2, timeouts: [timeout(1, 0), timeout(2, 4000)] },
    { id: 'b', status: 'SUCCEEDED', attemptCount: 1 },
    { id: 'c', status: 'SUCCEEDED', attemptCount: 2, timeouts: [timeout(1, 500)] },
  ],
});

function checkAfter(spoil, evidence = soundEvidence()) {
  spoil(evidence);
  return check(evidence);
}

const repeatB = ({ requests }) => requests.push(request('b', 30_000, 1, true));

describe('the checker', () => {
  test('passes a sound run, and counts it', () => {
    const totals = { succeeded: 2, failed: 1, retries: 2, ordered: 2, duplicates: 0 };
    expect(check(soundEvidence())).toMatchObject({ ...totals, violations: [] });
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
    ['a duplicate at a stalled database', ['unexplained'], (e) => repeatB(e) && e.faults.push(stall(1200))],
    [
      'a duplicate from a stall that was over before a kill',
      ['unexplained'],
      (e) => repeatB(e) && e.faults.push(stall(1200), fault(true, 20_000)),
    ],
  ])('finds %s', ([, kinds, spoil]) => {
    expect(checkAfter(spoil).violations.map(({ kind }) => kind)).toEqual(kinds);
  });

  test('allows a duplicate whose outcome waited for a stalled database when its worker was killed', () => {
    const killedAfter = (...earlier) =>
      checkAfter((e) => repeatB(e) && e.faults.push(...earlier, fault(true, 8000)));
    expect(killedAfter().violations).toHaveLength(1);
    expect(killedAfter(stall(1200)).violations).toEqual([]);
  });
});

describe('the checker, with hanging subscribers, outages and scheduled events', () => {
  const acceptC = ({ requests }) => requests.splice(3, 1, request('c', 500, 1, true));
  const dropC = ({ requests }) => requests.splice(3, 1);

  test('passes a sound run, and counts it', () => {
    const totals = { failed: 1, timeouts: 3, timeoutsWithoutHang: 0, scheduled: 1, scheduledInOrder: 0 };
    expect(check(hangingEvidence())).toMatchObject({ ...totals, duplicates: 0, violations: [] });
  });

  test('counts the deliveries that met an outage, and those that failed in it', () => {
    const result = checkAfter(({ requests }) => {
      for (const index of [0, 3, 4]) requests[index].inOutage = true;
    });
    expect(result).toMatchObject({ inOutage: 2, failedInOutage: 1, violations: [] });
  });

  test.for([
    [
      'an acceptance that a frozen worker took for a timeout',
      1,
      (e) => acceptC(e) && e.faults.push(freeze(500)),
    ],
    ['a timeout whose request a frozen worker never sent', 0, (e) => dropC(e) && e.faults.push(freeze(500))],
    [
      'an acceptance that left too late',
      1,
      (e) => acceptC(e) && Object.assign(e.requests[3], { endedAt: 3400 }),
    ],
    ['a timed-out request that arrives after its retry', 1, ({ requests }) => (requests[3].at = 4600)],
    [
      'a failure whose last attempt was accepted while the worker was frozen',
      0,
      (e) => e.requests.splice(1, 1, request('a', 4010, 2, true)) && e.faults.push(freeze(4005)),
    ],
    [
      'a repeat of a request that was hanging when its worker was killed',
      1,
      ({ requests, stored, faults }) => {
        faults.push(fault(true, 4000));
        requests.splice(4, 1, hung('c', 15_000, 1), request('c', 19_000, 2, true));
        stored[2].timeouts = [timeout(1, 15_000)];
      },
    ],
  ])('allows %s', ([, duplicates, change]) => {
    expect(checkAfter(change, hangingEvidence())).toMatchObject({ duplicates, violations: [] });
  });

  test.for([
    ['a scheduled event one millisecond early', ['premature'], ({ promised }) => promised[2].deliverAt++],
    ['a delay counted from before the timeout', ['early'], ({ requests }) => requests[4].at--],
    ['overtaking a request that still hangs', ['disordered'], ({ requests }) => requests[2].at--],
    ['giving up too soon', ['mistimed'], ({ stored }) => (stored[2].timeouts[0].durationMs = 2900)],
    ['a hang that is not shown as a timeout', ['mistimed'], ({ stored }) => stored[2].timeouts.pop()],
    ['a prompt answer shown as a timeout', ['mistimed'], acceptC],
    ['a timeout of a request never sent', ['mistimed'], dropC],
    ['a timeout from before a freeze', ['mistimed'], (e) => acceptC(e) && e.faults.push(freeze(3500))],
    [
      'a timeout at a fault that is no freeze',
      ['mistimed'],
      (e) => acceptC(e) && e.faults.push(fault(true, 600)),
    ],
    ['a timeout that was not counted', ['miscounted'], ({ stored }) => stored[2].attemptCount--],
    ['a hang shown as a success', ['lost'], ({ stored }) => (stored[0].status = 'SUCCEEDED')],
    [
      'a hanging request repeated without a fault',
      ['unexplained'],
      (e) => e.requests.push(hung('c', 900, 1)),
    ],
  ])('finds %s', ([, kinds, spoil]) => {
    expect(checkAfter(spoil, hangingEvidence()).violations.map(({ kind }) => kind)).toEqual(kinds);
  });
});

describe('the checker, with an outbox', () => {
  const row = (name, outcome, more) => ({
    name,
    outcome,
    type: 'paid',
    tenant: 'north',
    data: `{"row":"${name}","amount":1.0}`,
    commitSentAt: 0,
    ...more,
  });
  const eventOf = ({ name, type, tenant, data, id = `evt_${name}`, orderingKey = null }, seq) => ({
    id,
    seq,
    type,
    tenant,
    data,
    orderingKey,
    attributes: {},
    deliverAt: null,
    createdAt: new Date(seq * 100),
    deliveries: [{ id, webhookId: 'wh' }],
  });
  const refusalOf = ({ data }) => ({ data, code: 'invalid_request', reason: 'type: is not a name' });

  const ROWS = {
    late: row('late', 'committed', { commitSentAt: 350 }),
    first: row('first', 'committed', { id: 'own', orderingKey: 'key' }),
    flawed: row('flawed', 'committed', { orderingKey: 'key', refusalCode: 'invalid_request' }),
    second: row('second', 'committed', { orderingKey: 'key' }),
    kept: row('kept', 'unanswered'),
    dropped: row('dropped', 'unanswered'),
    undone: row('undone', 'rolledBack'),
  };

  function outboxEvidence() {
    const { late, first, flawed, second, kept } = ROWS;
    const events = [first, second, kept, late].map((each, index) => eventOf(each, index + 1));
    return {
      ...soundEvidence(),
      promised: [],
      outbox: {
        // Only the publisher's table says in which order they went in.
        rows: Object.values(ROWS).toReversed(),
        payments: [late, first, flawed, second, kept].map(({ name }, place) => ({ name, place })),
        events,
        refused: [refusalOf(flawed)],
        waiting: [],
        webhooks: [{ id: 'wh', tenant: 'north', matches: ['paid'], timeoutMs: 3000 }],
      },
      requests: events.map(({ id, seq, data }) => ({
        ...request(id, seq * 100, 1, true),
        body: `{"id":"${id}","type":"paid","data":${data}}`,
      })),
      stored: events.map(({ id }) => ({ id, status: 'SUCCEEDED', attemptCount: 1 })),
    };
  }

  /** As if the row had never reached Hookwright. */
  function unpublish({ outbox, requests, stored }, name) {
    const index = outbox.events.findIndex(({ data }) => data === ROWS[name].data);
    for (const list of [outbox.events, requests, stored]) list.splice(index, 1);
    return outbox;
  }
  const publish = (outbox, each) => outbox.events.push(eventOf(each, 9));
  const rewritten = (text) => text.replace('1.0', '1');

  test('passes a sound run, and counts it', () => {
    expect(check(outboxEvidence())).toMatchObject({
      violations: [],
      deliveries: 4,
      outbox: {
        written: 7,
        committed: 5,
        events: 4,
        withoutId: 3,
        ordered: 2,
        overtaken: 1,
        refused: 1,
        rolledBack: 1,
        unanswered: 2,
        unansweredButCommitted: 1,
      },
    });
  });

  test('does not take a repeated delivery for a second event', () => {
    const result = checkAfter(({ requests, faults }) => {
      requests.push({ ...requests[2], at: 9000 });
      faults.push(fault(true, 300));
    }, outboxEvidence());
    expect(result).toMatchObject({ duplicates: 1, violations: [] });
  });

  test.for([
    ['a late commit that was passed over', ['lost'], (e) => unpublish(e, 'late')],
    ['an unanswered commit that took effect, with no event', ['lost'], (e) => unpublish(e, 'kept')],
    ['an event that never reached the receiver', ['lost', 'miscounted'], ({ requests }) => requests.pop()],
    ['a row that became two events', ['doubled'], (e) => publish(e.outbox, { ...ROWS.late, id: 'again' })],
    ['an event for a rolled-back row', ['unexpected'], (e) => publish(e.outbox, ROWS.undone)],
    ['an event for an unanswered commit that failed', ['unexpected'], (e) => publish(e.outbox, ROWS.dropped)],
    ['an event that nobody wrote', ['unexpected'], (e) => publish(e.outbox, row('stray'))],
    [
      'other bytes in the event',
      ['altered'],
      ({ outbox: { events } }) => (events[0].data = rewritten(events[0].data)),
    ],
    [
      'other bytes at the receiver',
      ['altered'],
      ({ requests }) => (requests[0].body = rewritten(requests[0].body)),
    ],
    [
      'an id that was replaced',
      ['altered'],
      ({ outbox }) => (outbox.rows[3] = { ...ROWS.second, id: 'mine' }),
    ],
    ['a key that was dropped', ['altered'], ({ outbox }) => (outbox.events[0].orderingKey = null)],
    ['attributes that were made up', ['altered'], ({ outbox }) => (outbox.events[0].attributes = { a: 'b' })],
    ['a key’s events stored out of order', ['disordered'], ({ outbox }) => (outbox.events[0].seq = 9)],
    ['a key’s events received out of order', ['disordered'], ({ requests }) => (requests[1].at = 99)],
    ['a flawed row that vanished', ['lost'], ({ outbox }) => outbox.refused.pop()],
    ['a flawed row that became an event', ['misrefused'], (e) => publish(e.outbox, ROWS.flawed)],
    ['a refusal without a reason', ['misrefused'], ({ outbox }) => (outbox.refused[0].reason = '')],
    ['a refusal with the wrong code', ['misrefused'], ({ outbox }) => (outbox.refused[0].code = 'too_large')],
    [
      'other bytes in a refused row',
      ['altered'],
      ({ outbox }) => (outbox.refused[0].data = rewritten(ROWS.flawed.data)),
    ],
    ['a row refused twice', ['misrefused'], ({ outbox }) => outbox.refused.push(refusalOf(ROWS.flawed))],
    [
      'a sound row that was refused',
      ['misrefused'],
      (e) => unpublish(e, 'second').refused.push(refusalOf(ROWS.second)),
    ],
    ['a row both published and refused', ['misrefused'], (e) => e.outbox.refused.push(refusalOf(ROWS.first))],
    [
      'a rolled-back row among the refused',
      ['misrefused'],
      (e) => e.outbox.refused.push(refusalOf(ROWS.undone)),
    ],
    [
      'a refused row that nobody wrote',
      ['unexpected'],
      (e) => e.outbox.refused.push(refusalOf(row('stray'))),
    ],
    ['a row that still waits', ['stuck'], (e) => unpublish(e, 'late').waiting.push(ROWS.late)],
    ['a published row that was not deleted', ['stuck'], ({ outbox }) => outbox.waiting.push(ROWS.first)],
    [
      'a commit that the publisher’s database lost',
      ['misbehaved'],
      (e) => unpublish(e, 'late').payments.shift(),
    ],
    [
      'a rollback that the publisher’s database kept',
      ['misbehaved', 'lost'],
      ({ outbox }) => outbox.payments.push({ name: 'undone', place: 9 }),
    ],
  ])('finds %s', ([, kinds, spoil]) => {
    expect(checkAfter(spoil, outboxEvidence()).violations.map(({ kind }) => kind)).toEqual(kinds);
  });
});

test('a rolling restart of two APIs and two workers under load loses and repeats nothing', async () => {
  const ground = clusterGround();
  onTestFinished(ground.teardown.run);
  const load = { seed: 1, deliveries: 300, deliveriesPerSecond: 60, delaysMs: [500], aheadMs: [500, 2000] };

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
