import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Agenda } from '../../src/dispatch/agenda.js';
import { Allowance } from '../../src/dispatch/allowance.js';
import { Lanes } from '../../src/dispatch/lanes.js';
import { Pacer } from '../../src/dispatch/pacer.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('the allowance', () => {
  const allowanceWith = (options = {}) =>
    new Allowance({ grouping: true, workflowRate: undefined, maxInFlight: 4096, ...options });
  const isLight = (allowance, due) => allowance.forPass(due, 0, 0).allGetWorkflows;
  const censusWith = (own, inAll = own.count) => ({ byWebhook: new Map([['w', own]]), inAll, owed: 0 });
  const failure = { webhookId: 'w', attemptCount: 1 };

  it('is never used up below the workflow rate', () => {
    const allowance = allowanceWith({ workflowRate: 50 });
    for (let sent = 0; sent < 400; sent++) {
      expect(isLight(allowance, 1)).toBe(true);
      allowance.traffic.spend(1);
      vi.advanceTimersByTime(25);
    }
  });

  it.each([
    [undefined, 25],
    [10, 20],
    [500, 100],
  ])('at a rate of %s covers a batch of %i', (workflowRate, most) => {
    expect([most, most + 1].map((due) => isLight(allowanceWith({ workflowRate }), due))).toEqual([
      true,
      false,
    ]);
  });

  it('is used up by a flood, which leaves workflows for failures, and comes back at the rate', () => {
    const allowance = allowanceWith();
    allowance.traffic.spend(1000);
    vi.advanceTimersByTime(1000);
    expect(allowance.forPass(1, 0, 0)).toEqual({ allGetWorkflows: false, workflows: 25 });
    vi.advanceTimersByTime(1000);
    expect([5, 6].map((due) => isLight(allowance, due))).toEqual([true, false]);
  });

  it('is nothing while many workflows have yet to start, whatever the rate allows', () => {
    expect([40, 41].map((starting) => allowanceWith().forPass(1, starting, 0).workflows)).toEqual([1, 0]);
  });

  it('keeps most workflow tasks for bursts', () => {
    expect([249, 250].map((sending) => allowanceWith().forPass(1, 0, sending).workflows)).toEqual([1, 0]);
  });

  it('waits for Temporal instead of grouping when grouping is off', () => {
    const allowance = allowanceWith({ grouping: false });
    allowance.traffic.spend(1000);
    expect(allowance.forPass(1000, 15, 0)).toEqual({ allGetWorkflows: true, workflows: 32 });
    expect(allowance.forPass(1000, 16, 0)).toEqual({ allGetWorkflows: true, workflows: 0 });
  });

  it('gives a webhook’s first failure a workflow even when it is used up', () => {
    const [allowance, census] = [allowanceWith(), censusWith({ count: 0, failing: 0 })];
    allowance.workflows.spend(1000);
    expect([1, 2].map(() => allowance.adopts(failure, census))).toEqual([true, false]);
  });

  it('moves a wait to the shared timer beyond the rate, and keeps its workflow', () => {
    const [allowance, census] = [allowanceWith(), censusWith({ count: 2, failing: 2 })];
    expect(allowance.waitOf(failure, census, true)).toBe('timing');
    allowance.workflows.spend(1000);
    expect(allowance.waitOf(failure, census, true)).toBe('idle');
  });

  it('ends workflows when too many are open, but not the last that shows a webhook failing', () => {
    const [allowance, census] = [allowanceWith(), censusWith({ count: 2, failing: 2 }, 10_000)];
    expect([1, 2].map(() => allowance.waitOf(failure, census, true))).toEqual(['none', 'idle']);
  });
});

describe('a webhook’s lane', () => {
  it('lets in as many as it has slots, and the rest in order as those come free', async () => {
    const [lanes, entered] = [new Lanes(), new Map()];
    for (const name of 'abcd')
      lanes.enter('w', 2, performance.now() + 1000).then((free) => entered.set(name, free));
    await vi.advanceTimersByTimeAsync(0);
    expect([...entered.keys()]).toEqual(['a', 'b']);
    entered.get('b')();
    await vi.advanceTimersByTimeAsync(0);
    expect([...entered.keys()]).toEqual(['a', 'b', 'c']);
  });

  it('turns away what finds no slot in time, and keeps none for it', async () => {
    const lanes = new Lanes();
    const enter = () => lanes.enter('w', 1, performance.now() + 1000);
    const [free, late] = [await enter(), enter()];
    vi.advanceTimersByTime(1000);
    expect(await late).toBeUndefined();
    free();
    expect(await enter()).toBeTypeOf('function');
  });

  it('counts answers for a moment, and forgets them at a timeout', () => {
    const lanes = new Lanes();
    expect(lanes.isAnswering('w')).toBe(false);
    for (let replies = 0; replies < 10; replies++) lanes.noteReply('w', false);
    expect(lanes.recentAnswers('w')).toBe(10);
    vi.advanceTimersByTime(1000);
    expect(lanes.recentAnswers('w')).toBeLessThan(1);
    expect(lanes.isAnswering('w')).toBe(true);
    lanes.noteReply('w', true);
    expect(lanes.isAnswering('w')).toBe(false);
  });
});

describe('the agenda', () => {
  const head = (webhookId, seq = 1, trigger = 'initial') => ({ webhookId, trigger, seq });

  function agendaWaitingFor(wait) {
    const agenda = new Agenda(() => {});
    agenda.add(head('a'));
    agenda.putBack('a', agenda.take(1).get('a'), wait);
    return agenda;
  }

  it('gives webhooks turns, so that a backlog earns no larger share', () => {
    const agenda = new Agenda(() => {});
    for (const id of 'aabc') agenda.add(head(id));
    const served = [];
    while (served.length < 6) {
      for (const [id, heads] of agenda.take(2)) agenda.putBack(id, served.push(id) && heads, 0);
    }
    expect(served.join('')).toBe('abcabc');
  });

  it('keeps the earliest start of each queue, also of what is announced during a pass', () => {
    const agenda = new Agenda(() => {});
    agenda.add(head('a', 50));
    agenda.take(1);
    for (const each of [head('a', 7), head('a', 90), head('a', 3, 'retry')]) agenda.add(each);
    agenda.putBack('a', [head('a', 60)], 0);
    expect(agenda.take(1).get('a')).toEqual([head('a', 7), head('a', 3, 'retry')]);
  });

  it('leaves a webhook alone until its rate limit allows, whatever joins its queue', () => {
    const agenda = agendaWaitingFor(60_000);
    agenda.add(head('a', 2));
    agenda.slotFreed('a');
    vi.advanceTimersByTime(59_999);
    expect(agenda.hasReady).toBe(false);
    vi.advanceTimersByTime(1);
    expect(agenda.hasReady).toBe(true);
  });

  it.each([
    ['one comes free here', (agenda) => agenda.slotFreed('a')],
    ['another worker may have freed one', () => vi.advanceTimersByTime(1000)],
  ])('looks again at a webhook without slots when %s', (_, act) => {
    const agenda = agendaWaitingFor('slot');
    expect(agenda.hasReady).toBe(false);
    act(agenda);
    expect(agenda.hasReady).toBe(true);
  });

  it('looks at once at a resend, which a webhook’s rest does not hold back', () => {
    const agenda = agendaWaitingFor(60_000);
    agenda.add(head('a', 2, 'resend'));
    expect(agenda.hasReady).toBe(true);
  });

  it('does not miss a slot that comes free during a pass', () => {
    const agenda = agendaWaitingFor(0);
    const heads = agenda.take(1).get('a');
    agenda.slotFreed('a');
    agenda.putBack('a', heads, 'slot');
    expect(agenda.hasReady).toBe(true);
  });
});

describe('a worker’s send times', () => {
  it('keep to the plan in whatever order they are asked for', () => {
    const pacer = new Pacer();
    const times = [300, 100, 200].map((ms) => performance.now() + 3000 + ms);
    expect(times.map((time) => pacer.reserve('w', 10, time, Infinity))).toEqual(times);
  });

  it('are kept apart when several are late', () => {
    const pacer = new Pacer();
    const [first, second, third] = [0, 0, 0].map(() => pacer.reserve('w', 1, 0, Infinity));
    expect(Math.min(second - first, third - second)).toBeGreaterThan(900);
  });

  it('are not pushed ever further ahead by a lowered limit', () => {
    const pacer = new Pacer();
    const latest = performance.now() + 7000;
    const times = Array.from({ length: 30 }, () => pacer.reserve('w', 0.1, 0, latest));
    expect(times.slice(1)).toEqual(Array(29).fill(undefined));
    expect(pacer.reserve('w', 1, times[0] + 1000, latest)).toBe(times[0] + 1000);
  });
});
