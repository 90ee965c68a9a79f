import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sumOf } from '../../src/core/collections.js';
import { admit, inOrderOfService, PACING_HORIZON_MS, slotsForBursts } from '../../src/core/gate.js';

const MIB = 1024 * 1024;
const NOW = 1_000_000;
const ROOMY = { requests: 4096, largeBytes: 64 * MIB, workflows: 0, allGetWorkflows: false, burstRoom: 1000 };

const candidateWith = (fields = {}) => ({
  ...{ trigger: 'initial', dataBytes: 100, orderingKey: null, isOldestInKey: true, workflow: 'none' },
  ...fields,
});

/** Its queue holds `backlog` deliveries of `dataBytes`, and the workflows of the first `asking` are asking. */
const webhookWith = (fields = {}) => ({
  ...{ slots: 64, ahead: 0, leased: 0, inOwnBursts: 0, keysInUse: new Set() },
  ...{ rateLimit: null, nextSlotAt: null, restingUntil: null },
  ...{ backlog: 1000, dataBytes: 100, asking: 0 },
  ...fields,
});

const verdictOn = (candidate, webhook = {}, budget = {}, isAsking = false) =>
  admit(candidateWith(candidate), isAsking, webhookWith(webhook), { ...ROOMY, ...budget }, NOW);

/** Admits each webhook's deliveries until one has to wait, as a pass does. */
function pass(webhooks, budget) {
  const left = { ...budget };
  return webhooks.map((before) => {
    const [after, granted] = [{ ...before }, []];
    while (granted.length < before.backlog) {
      const candidate = candidateWith({ dataBytes: before.dataBytes });
      const verdict = admit(candidate, granted.length < before.asking, after, left, NOW);
      if (verdict.route === 'wait') break;
      granted.push(verdict);
    }
    return { before, after, granted };
  });
}

const countOf = (granted, route) => granted.filter((verdict) => verdict.route === route).length;
const upTo = (max, min = 0) => fc.integer({ min, max });
const anyWebhook = fc
  .record({
    slots: fc.constantFrom(1, 2, 5, 64, 1000),
    ahead: fc.constantFrom(0, 0, 30),
    leased: fc.oneof(fc.constant(0), upTo(70)),
    rateLimit: fc.constantFrom(null, null, 0.5, 10, 333, 5000),
    nextSlotAt: upTo(NOW + 400, NOW - 400),
    backlog: fc.constantFrom(1, 3, 40, 1000),
    dataBytes: fc.constantFrom(100, 100, MIB),
    asking: fc.constantFrom(0, 0, 2),
  })
  .map((fields) => webhookWith({ ...fields, nextSlotAt: fields.rateLimit && fields.nextSlotAt }));
const anyBudget = fc.record({
  requests: fc.oneof(fc.constant(4096), upTo(100, -5)),
  largeBytes: fc.constantFrom(-MIB, 3 * MIB, 64 * MIB),
  workflows: upTo(100),
  allGetWorkflows: fc.boolean(),
  burstRoom: fc.constantFrom(0, 50, 1000),
});

function always(holds) {
  const check = (webhooks, budget) => void holds(pass(webhooks, budget), budget);
  const anyWebhooks = fc.array(anyWebhook, { minLength: 1, maxLength: 8 });
  fc.assert(fc.property(anyWebhooks, anyBudget, check), { seed: 4, numRuns: 250 });
}

describe('whatever waits and whatever the budget, the gate', () => {
  it('keeps each webhook within its slots, and leaves one for what it puts in a burst', () =>
    always((served) => {
      for (const { before, after, granted } of served) {
        const inBurst = countOf(granted, 'burst');
        expect(granted.length - inBurst).toBeLessThanOrEqual(Math.max(0, before.slots - before.leased));
        expect(inBurst).toBeLessThanOrEqual(Math.max(0, before.slots + before.ahead - before.leased));
        if (inBurst > 0) expect(slotsForBursts(after)).toBeGreaterThan(0);
      }
    }));

  it('stays within the budget, but for one request to each webhook that has none', () =>
    always((served, budget) => {
      const all = served.flatMap(({ granted }) => granted);
      const idle = served.filter(({ before }) => before.leased === 0).length;
      const large = sumOf(served, ({ before, granted }) => (before.dataBytes === MIB ? granted.length : 0));
      expect(countOf(all, 'reserve')).toBeLessThanOrEqual(budget.workflows);
      expect(countOf(all, 'burst')).toBeLessThanOrEqual(budget.allGetWorkflows ? 0 : budget.burstRoom);
      expect(all.length).toBeLessThanOrEqual(Math.max(0, budget.requests) + idle);
      expect(large).toBeLessThanOrEqual(Math.max(0, budget.largeBytes / MIB) + idle);
    }));

  it('gives a paced webhook consecutive times, one interval apart', () =>
    always((served) => {
      for (const { before, after, granted } of served.filter((each) => each.before.rateLimit)) {
        const timeOf = (n) => Math.max(NOW, before.nextSlotAt) + (n * 1000) / before.rateLimit;
        const errors = granted.map(({ sendAt }, n) => Math.abs(sendAt - timeOf(n)));
        expect(Math.max(0, ...errors)).toBeCloseTo(0);
        expect(granted.at(-1)?.sendAt ?? NOW).toBeLessThanOrEqual(NOW + PACING_HORIZON_MS);
        if (granted.length > 0) expect(after.nextSlotAt).toBeCloseTo(timeOf(granted.length));
      }
    }));

  it('serves every idle webhook that is due, while there is a workflow to go in', () =>
    always((served, budget) => {
      const all = sumOf(served, ({ granted }) => granted.length);
      if (all >= (budget.allGetWorkflows ? budget.workflows : budget.burstRoom)) return;
      for (const { before, granted } of served)
        if (before.leased === 0 && before.nextSlotAt <= NOW) expect(granted.length).toBeGreaterThan(0);
    }));
});

it('leaves room for a healthy webhook when 50 others hang', () => {
  const hanging = Array.from({ length: 50 }, () => webhookWith({ slots: 1000 }));
  const served = pass([...hanging, webhookWith({ backlog: 1 })], { ...ROOMY, burstRoom: Infinity });
  expect(served.filter(({ granted }) => granted.length === 0)).toEqual([]);
  expect(pass([webhookWith()], { ...ROOMY, requests: 100 })[0].granted).toHaveLength(50);
});

it('loads a bounded part of a large event that goes to 1,000 webhooks', () => {
  const webhooks = Array.from({ length: 1000 }, () => webhookWith({ backlog: 1, dataBytes: MIB }));
  expect(sumOf(pass(webhooks, ROOMY), ({ granted }) => granted.length)).toBe(192);
});

it('blocks a delivery behind an older one with its key, or one whose turn has begun', () => {
  expect(verdictOn({ orderingKey: 'a', isOldestInKey: false }).route).toBe('block');
  expect(verdictOn({ orderingKey: 'a' }, { keysInUse: new Set('a') }).route).toBe('block');
  expect(verdictOn({ orderingKey: 'b' }, { keysInUse: new Set('a') }).route).toBe('burst');
});

it('sends only resends and tests to a webhook that rests', () => {
  const resting = { restingUntil: new Date(NOW + 5000) };
  expect(verdictOn({ trigger: 'retry' }, resting)).toEqual({ route: 'wait', for: 5000 });
  for (const trigger of ['resend', 'test']) expect(verdictOn({ trigger }, resting).route).toBe('burst');
});

describe('the workflow that an attempt goes in', () => {
  const light = { allGetWorkflows: true, workflows: 1 };

  it('is its own at light traffic, even if it has to wait for that', () => {
    expect(verdictOn({}, {}, light).route).toBe('reserve');
    expect(verdictOn({}, { leased: 64, inOwnBursts: 64, ahead: 10 }, light).for).toBe('slot');
    expect(verdictOn({}, {}, { ...light, workflows: 0 }).for).toBe('workflow');
  });

  it('is its own beyond that only if it has more to show, and the allowance lasts', () => {
    const candidates = [{}, { trigger: 'resend' }, { trigger: 'retry', workflow: 'idle' }];
    const routesWith = (workflows) => candidates.map((each) => verdictOn(each, {}, { workflows }).route);
    expect(routesWith(1)).toEqual(['burst', 'reserve', 'reserve']);
    expect(routesWith(0)).toEqual(['burst', 'burst', 'burst']);
  });

  it('is the one that is asking, whatever the allowance', () => {
    expect(verdictOn({ workflow: 'idle' }, {}, {}, true).route).toBe('send');
  });

  it('is a burst that holds more than the slots, for a webhook that answers quickly', () => {
    const served = pass([webhookWith({ ahead: 100 }), webhookWith()], ROOMY);
    expect(served.map(({ granted }) => granted.length)).toEqual([164, 64]);
    expect(served.map(({ after }) => slotsForBursts(after))).toEqual([64, 64]);
  });
});

describe('the order of service', () => {
  const queueOf = (trigger) => [0, 1, 2].map((place) => candidateWith({ trigger, place }));

  it('is resends, then retries, then new events, each in its own order', () => {
    const queues = ['initial', 'retry', 'resend'].map(queueOf);
    expect(inOrderOfService(queues)).toEqual(queues.toReversed().flat());
  });

  it('shares a single slot between a recovery and new events', () => {
    const firsts = Array.from(
      { length: 60 },
      () => inOrderOfService(['initial', 'recovery'].map(queueOf))[0],
    );
    expect(new Set(firsts.map(({ trigger }) => trigger))).toEqual(new Set(['initial', 'recovery']));
  });
});
