import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { groupBy, sumOf } from '../../src/core/collections.js';
import { admit, linesToRead, PACING_HORIZON_MS, recheckInMs } from '../../src/core/gate.js';

const NEW = { forced: false, solo: false };
const RETRIES = { forced: false, solo: true };
const LINES = [NEW, RETRIES, { forced: true, solo: false }, { forced: true, solo: true }];
const MIB = 1024 * 1024;
const ROOMY = {
  requests: 4096,
  workflows: 32,
  workerSlots: 900,
  promptStarts: 100,
  groupSize: 1000,
  stalled: 15,
  ramp: 96,
  reserved: 3584,
  largeBytes: 128 * MIB,
};

/** Each of its lines holds `backlog` deliveries of `dataBytes`. */
const webhookWith = (id, fields = {}) => ({
  id,
  active: true,
  lines: [NEW],
  maxConcurrency: 64,
  inFlight: 0,
  rateLimit: null,
  slotInMs: 0,
  stalled: false,
  silent: false,
  servedAgoMs: Infinity,
  typicalReplyMs: undefined,
  backlog: 100_000,
  dataBytes: 100,
  ...fields,
});
const webhooksWith = (count, fields) => Array.from({ length: count }, (_, n) => webhookWith(`w${n}`, fields));

/** Reads and admits, as a pass does. */
function pass(webhooks, budget) {
  const read = linesToRead(webhooks, budget).flatMap(({ count, ...line }) => {
    const { backlog, dataBytes } = webhooks.find(({ id }) => id === line.webhookId);
    const length = Math.min(count, backlog);
    return Array.from({ length }, (_, place) => ({
      ...line,
      id: `${line.webhookId} ${line.forced} ${line.solo} ${place}`,
      dataBytes,
    }));
  });
  const admission = admit(
    webhooks,
    groupBy(read, ({ webhookId }) => webhookId),
    budget,
  );
  const all = [...admission.singles, ...admission.group];
  const of = (grants, id) => grants.filter(({ candidate }) => candidate.webhookId === id);
  const lanesOf = (id) => of(admission.singles, id).length + (of(admission.group, id)[0]?.lanes ?? 0);
  return { ...admission, all, grantsOf: (id) => of(all, id), lanesOf };
}

const upTo = (max, min = 0) => fc.integer({ min, max });
const anyWebhooks = fc
  .array(
    fc.record({
      active: fc.constantFrom(true, true, false),
      lines: fc.subarray(LINES, { minLength: 1 }),
      maxConcurrency: fc.constantFrom(1, 2, 5, 64, 1000),
      inFlight: fc.oneof(fc.constant(0), upTo(70)),
      rateLimit: fc.constantFrom(null, null, 0.5, 10, 333, 5000),
      slotInMs: fc.oneof(fc.constant(0), upTo(400)),
      stalled: fc.constantFrom(false, false, true),
      servedAgoMs: fc.oneof(fc.constant(Infinity), upTo(500)),
      typicalReplyMs: fc.constantFrom(undefined, 0, 5, 30_000),
      backlog: fc.constantFrom(1, 3, 40, 100_000),
      dataBytes: fc.constantFrom(100, 100, MIB),
    }),
    { minLength: 1, maxLength: 8 },
  )
  .map((all) =>
    all.map((each, n) => webhookWith(`w${n}`, { ...each, slotInMs: each.rateLimit ? each.slotInMs : 0 })),
  );
const anyBudget = fc.record({
  requests: fc.oneof(fc.constant(4096), upTo(100, -5)),
  workflows: upTo(32),
  workerSlots: fc.oneof(fc.constant(900), upTo(40, -5)),
  promptStarts: fc.constantFrom(0, 5, 100, Infinity),
  groupSize: fc.constantFrom(0, 50, 200),
  stalled: upTo(15),
  largeBytes: fc.constantFrom(-MIB, 3 * MIB, 128 * MIB),
});

function always(holds) {
  const check = (webhooks, budget) => void holds(pass(webhooks, budget), webhooks, budget);
  fc.assert(fc.property(anyWebhooks, anyBudget, check), { seed: 4, numRuns: 250 });
}

describe('whatever waits and whatever the budget, the gate', () => {
  it('keeps each webhook within its concurrency, and lets only forced deliveries past a pause', () =>
    always(({ lanesOf, grantsOf }, webhooks) => {
      for (const { id, active, maxConcurrency, inFlight } of webhooks) {
        expect(lanesOf(id)).toBeLessThanOrEqual(Math.max(0, maxConcurrency - inFlight));
        expect(lanesOf(id) > 0).toBe(grantsOf(id).length > 0);
        expect(active || grantsOf(id).every(({ candidate }) => candidate.forced)).toBe(true);
      }
    }));

  it('stays within the budget, but for one request to each webhook that has none', () =>
    always(({ singles, group, all, lanesOf, grantsOf, stalledGrants }, webhooks, budget) => {
      const idle = webhooks.filter(({ inFlight }) => inFlight === 0).length;
      const large = all.filter(({ candidate }) => candidate.dataBytes === MIB);
      expect(singles.length).toBeLessThanOrEqual(budget.workflows);
      expect(singles.length).toBeLessThanOrEqual(Math.max(0, budget.workerSlots) + idle);
      expect(group.length).toBeLessThanOrEqual(budget.groupSize);
      expect(sumOf(webhooks, ({ id }) => lanesOf(id))).toBeLessThanOrEqual(
        Math.max(0, budget.requests) + idle,
      );
      expect(large.length).toBeLessThanOrEqual(Math.max(0, budget.largeBytes / MIB) + idle);
      expect(sumOf(webhooks, ({ id, stalled }) => (stalled ? grantsOf(id).length : 0))).toBe(stalledGrants);
      expect(stalledGrants).toBeLessThanOrEqual(budget.stalled);
    }));

  it('grants nothing twice, and groups only first attempts and only with grouping on', () =>
    always(({ all, group }, _, { promptStarts }) => {
      expect(new Set(all.map(({ candidate }) => candidate.id)).size).toBe(all.length);
      expect(group.filter(({ candidate }) => candidate.solo || promptStarts === Infinity)).toEqual([]);
    }));

  it('gives a paced webhook consecutive slots, one interval apart', () =>
    always(({ grantsOf, slots }, webhooks) => {
      for (const { id, rateLimit, slotInMs } of webhooks) {
        const times = grantsOf(id).map(({ sendInMs }) => sendInMs);
        const interval = rateLimit ? 1000 / rateLimit : 0;
        const errors = times.map((time, n) => Math.abs(time - slotInMs - n * interval));
        expect(Math.max(0, ...errors)).toBeCloseTo(0);
        expect(Math.max(0, ...times)).toBeLessThan(PACING_HORIZON_MS + 0.001);
        expect(slots.get(id) ?? slotInMs).toBeCloseTo(slotInMs + times.length * interval);
      }
    }));

  it('never rests while an idle webhook could be served', () =>
    always(({ all }, webhooks, budget) => {
      const idle = webhooks.filter((each) => each.active && each.inFlight === 0);
      if (all.length === 0 && idle.length > 0) expect(recheckInMs(webhooks, budget)).toBeLessThan(1000);
      const ready = idle.filter(({ stalled, slotInMs }) => !stalled && slotInMs === 0);
      const rested = ready.map((each) => ({ ...each, servedAgoMs: Infinity }));
      if (ready.length === 0 || budget.workflows === 0 || budget.groupSize === 0) return;
      expect(pass(rested, budget).all.length).toBeGreaterThan(0);
    }));
});

describe('fairness', () => {
  it('serves every webhook in turn, however short the budget', () => {
    const takesTurns = (count, workflows, line, promptStarts) => {
      const webhooks = webhooksWith(count, { lines: [line] });
      const served = new Set();
      for (let turn = 0; turn < Math.ceil(count / workflows); turn++) {
        const { grantsOf } = pass(webhooks, { ...ROOMY, workflows, groupSize: workflows, promptStarts });
        for (const webhook of webhooks) {
          webhook.servedAgoMs = grantsOf(webhook.id).length > 0 ? 0 : webhook.servedAgoMs + 10;
          if (webhook.servedAgoMs === 0) served.add(webhook.id);
        }
      }
      expect(served.size).toBe(count);
    };
    const cases = [upTo(80, 1), upTo(32, 1), fc.constantFrom(...LINES), fc.constantFrom(0, 100, Infinity)];
    fc.assert(fc.property(...cases, takesTurns), { seed: 5 });
  });

  it.each([
    ['first attempts', { lines: [NEW] }, 'requests'],
    ['retries', { lines: [RETRIES] }, 'workerSlots'],
  ])('leaves room when the %s of 50 webhooks all hang', (_, fields, scarce) => {
    const hanging = webhooksWith(50, { ...fields, maxConcurrency: 1000 });
    const budget = { ...ROOMY };
    for (let granted = 1; granted > 0; ) {
      const { lanesOf, all } = pass(hanging, budget);
      for (const webhook of hanging) {
        webhook.inFlight += lanesOf(webhook.id);
        webhook.servedAgoMs = lanesOf(webhook.id) > 0 ? 0 : webhook.servedAgoMs + 10;
        budget[scarce] -= lanesOf(webhook.id);
      }
      granted = all.length;
    }
    expect(budget[scarce]).toBeGreaterThanOrEqual(10);
    const healthy = webhookWith('healthy', { ...fields, backlog: 10, servedAgoMs: 0 });
    expect(pass([...hanging, healthy], budget).lanesOf('healthy')).toBeGreaterThanOrEqual(5);
  });

  it('does not let webhooks that time out take the turn of one that answers', () => {
    const stalled = webhooksWith(50, { lines: [RETRIES], stalled: true });
    const healthy = webhookWith('healthy', { lines: [RETRIES], backlog: 1, servedAgoMs: 0 });
    const { lanesOf, stalledGrants } = pass([...stalled, healthy], { ...ROOMY, stalled: 2 });
    expect([lanesOf('healthy'), stalledGrants]).toEqual([1, 2]);
  });
});

describe('grouping', () => {
  it.each([
    [100, { singles: 32, group: 0 }],
    [101, { singles: 0, group: 64 }],
  ])('with %i first attempts due and room for 100', (backlog, expected) => {
    const { singles, group } = pass([webhookWith('w', { backlog })], ROOMY);
    expect({ singles: singles.length, group: group.length }).toEqual(expected);
  });

  it('queues deliveries in a lane only for a webhook that answers quickly', () => {
    const webhooks = [
      webhookWith('quick', { typicalReplyMs: 40 }),
      webhookWith('slow', { typicalReplyMs: 900 }),
    ];
    const { grantsOf, lanesOf } = pass(webhooks, ROOMY);
    expect(['quick', 'slow'].map((id) => grantsOf(id).length / lanesOf(id))).toEqual([10, 1]);
  });
});

describe('webhooks that have not answered lately', () => {
  const lanesIn = (result, webhooks) => sumOf(webhooks, ({ id }) => result.lanesOf(id));

  it('each get one lane, and share the ramp for more', () => {
    const webhooks = webhooksWith(50, { silent: true });
    const result = pass(webhooks, ROOMY);
    expect(Math.min(...webhooks.map(({ id }) => result.lanesOf(id)))).toBe(1);
    expect(result.rampLanes).toBe(ROOMY.ramp);
    expect(lanesIn(result, webhooks)).toBe(50 + ROOMY.ramp);
  });

  it('leave the reserved requests to those that answer', () => {
    const webhooks = [webhookWith('silent', { silent: true, inFlight: 1 }), webhookWith('answering')];
    const result = pass(webhooks, { ...ROOMY, requests: ROOMY.reserved });
    expect([result.lanesOf('silent'), result.lanesOf('answering')]).toEqual([0, 64]);
  });

  it('are looked at again by the clock when only the ramp holds them back', () => {
    const webhooks = [webhookWith('silent', { silent: true, inFlight: 1 })];
    expect(pass(webhooks, { ...ROOMY, ramp: 0 }).all).toEqual([]);
    expect(recheckInMs(webhooks, { ...ROOMY, ramp: 0 })).toBeLessThan(1000);
  });
});
