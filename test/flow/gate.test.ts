import { once } from 'node:events';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Database } from '../../src/store/postgres/database.js';
import { DatabaseWatch } from '../../src/store/postgres/watch.js';
import { takeSingles } from '../../src/store/queue/claims.js';
import { migrate } from '../../src/store/schema/migrate.js';
import { createInstallation } from '../support/installation.js';
import { eventually, sleep } from '../support/wait.js';
import { createWorld } from './gate-world.js';

const WEBHOOKS = [
  { id: 'narrow', maxConcurrency: 1 },
  { id: 'wide', maxConcurrency: 4 },
  { id: 'paced', maxConcurrency: 3, rateLimit: 200 },
];
/** GATE_SEEDS=200 makes a longer search. */
const SEEDS = Array.from({ length: Number(process.env.GATE_SEEDS ?? 8) }, (_, n) => n + 1);
const WEIGHTS = {
  pass: 10,
  finish: 9,
  publish: 3,
  fireTimer: 2,
  fireSharedTimer: 1,
  resend: 2,
  recover: 1,
  cancel: 1,
  giveBack: 1,
  expire: 1,
  pause: 1,
  activate: 2,
};

const anyStep = fc.record({
  action: fc.constantFrom(...Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name))),
  pick: fc.nat(),
  status: fc.constantFrom('SUCCEEDED', 'RETRYING', 'FAILED'),
  drafts: fc.array(
    fc.record({
      key: fc.constantFrom('a', 'a', 'b', null),
      later: fc.constantFrom(true, ...Array(9).fill(false)),
    }),
    { minLength: 1, maxLength: 6 },
  ),
  budget: fc.record({ workflows: fc.constantFrom(1, 1, 32), burstSize: fc.constantFrom(0, 1000, 1000) }),
});

let installation: Awaited<ReturnType<typeof createInstallation>>;
let db: Database;
beforeAll(async () => {
  installation = await createInstallation();
  await migrate(installation.env.DATABASE_URL);
  db = new Database({ url: installation.env.DATABASE_URL, connections: 4, fixedPlans: true });
});
afterAll(() => Promise.all([db.close(), installation.close()]));

const many = (length) => Array.from({ length }, () => ({}));
const hasTurn = (row) => row?.stage === 'queued' || row?.stage === 'claimed';
const sameKey = (a, b) =>
  a.orderingKey !== null && a.orderingKey === b.orderingKey && a.webhookId === b.webhookId;

/** Compares the rows before and after steps that ran at once; `touched` is what they resent or activated. */
function checkRules(world, { before, after, granted, paused, touched }) {
  const was = new Map(before.map((row) => [row.id, row]));
  for (const row of after.filter(hasTurn)) {
    const others = after.filter((other) => other !== row && sameKey(other, row));
    expect(others.filter(hasTurn), 'one at a time within a key').toEqual([]);
    const passed = others.filter(
      ({ id, seq, stage }) => seq < row.seq && stage !== 'done' && !touched.has(id),
    );
    if (!hasTurn(was.get(row.id))) expect(passed, 'in order within a key').toEqual([]);
  }
  for (const { id, maxConcurrency } of WEBHOOKS)
    expect(world.slotsOf(id), 'within maxConcurrency').toBeLessThanOrEqual(maxConcurrency);
  const out = [...world.out].map(({ id }) => id).sort();
  const claimed = after.filter(({ stage }) => stage === 'claimed').map(({ id }) => id);
  expect(out, 'out once, and claimed until it ends').toEqual(claimed.sort());
  const unheld = granted.filter(
    ({ webhookId, forced }) => paused.has(webhookId) && !touched.has(webhookId) && !forced,
  );
  expect(unheld, 'held while paused').toEqual([]);
}

/** Takes up to `atOnce` steps at the same time, checks the rules after each round, and then lets everything end. */
async function play(seed, atOnce) {
  const world = await createWorld(db, WEBHOOKS);
  const steps = fc.sample(anyStep, { seed, numRuns: 150, unbiased: true });
  const paused = new Set();
  let rows = [];

  async function round(start) {
    const facts = { before: rows, granted: [], paused: new Set(paused), touched: new Set() };
    await Promise.all(start(facts));
    rows = await world.rows();
    checkRules(world, { ...facts, after: rows });
  }

  async function take({ action, pick, status, drafts, budget }, { granted, touched }) {
    const among = (items) => items[pick % items.length];
    const { id } = among(WEBHOOKS);
    if (action === 'pass') return granted.push(...(await world.pass(budget)).granted);
    if (action === 'publish') return world.publish(id, drafts);
    if (action === 'pause' || action === 'activate') {
      if (touched.has(id)) return;
      touched.add(id);
      paused[action === 'pause' ? 'add' : 'delete'](id);
      return world[action](id);
    }
    const isOut = ['finish', 'giveBack', 'expire'].includes(action);
    const fits = { fireTimer: ({ stage }) => stage === 'timer', recover: (row) => row.status === 'FAILED' }[
      action
    ];
    const delivery = among(isOut ? [...world.out] : rows.filter(fits ?? Boolean));
    if (!delivery) return;
    if (action === 'resend' || action === 'recover') touched.add(delivery.id);
    return world[action](delivery, status);
  }

  while (steps.length > 0) {
    // Two publishes at once have no order to keep.
    const next = steps
      .splice(0, atOnce)
      .filter(
        (step, _, all) =>
          step.action !== 'publish' || step === all.find(({ action }) => action === 'publish'),
      );
    await round((facts) => next.map((step) => take(step, facts)));
  }

  await Promise.all([...paused].map(world.activate));
  paused.clear();
  for (let passes = 0; ; passes++) {
    await Promise.all([...world.out].map((sent) => world.finish(sent, 'SUCCEEDED')));
    await Promise.all((await world.rows()).filter(({ stage }) => stage === 'timer').map(world.fireTimer));
    rows = await world.rows();
    const { granted, isAtRest } = await world.pass();
    await round(() => []);
    if (isAtRest && rows.every(({ stage }) => stage !== 'claimed')) break;
    expect(passes, 'the gate comes to rest').toBeLessThan(500);
    if (granted.length === 0) await sleep(5);
  }
  expect(
    rows.filter(({ stage }) => stage !== 'done'),
    'every delivery is released',
  ).toEqual([]);

  const slots = world.slots.filter(({ webhookId }) => webhookId === 'paced').map(({ at }) => at);
  const gaps = slots
    .sort((a, b) => a - b)
    .slice(1)
    .map((at, n) => at - slots[n]);
  expect(Math.min(...gaps), 'within rateLimit').toBeGreaterThan(4.99);
  expect(world.slots.length).toBeGreaterThan(0);
}

describe('under random publishes, results, resends, cancellations, pauses and crashes', () => {
  it.each(SEEDS)('order and limits hold and everything is released: seed %i', (seed) =>
    play(seed, seed % 2 ? 1 : 5),
  );

  it.each([
    [
      'within a key',
      `create function skip_turn() returns trigger language plpgsql as $$ begin new.stage = 'queued'; return new; end $$;
       create trigger skip_turn before update on deliveries for each row when (new.stage = 'blocked')
         execute function skip_turn()`,
      'drop function skip_turn cascade',
    ],
    [
      'every delivery is released',
      'alter table deliveries disable trigger key_released',
      'alter table deliveries enable trigger key_released',
    ],
  ])('the check "%s" fails when its rule is broken', async (rule, damage, repair) => {
    await installation.sql(damage);
    onTestFinished(() => installation.sql(repair));
    await expect(play(1, 1)).rejects.toThrow(rule);
  });
});

describe('the gate', () => {
  it('comes to rest when a large backlog is activated and at once paused again', async () => {
    const world = await createWorld(db, WEBHOOKS);
    const rests = async () => {
      for (let passes = 0; passes < 12; passes++) if ((await world.pass()).isAtRest) return true;
      return false;
    };
    await world.pause('wide');
    await world.publish('wide', many(2100));
    expect(await rests()).toBe(true);
    await world.activate('wide');
    await world.pause('wide');
    expect(await rests()).toBe(true);
    await world.activate('wide');
    await rests();
    expect((await world.rows()).filter(({ stage }) => stage === 'held')).toHaveLength(0);
  });

  it('shares a single slot between a recovery and new events', async () => {
    const world = await createWorld(db, WEBHOOKS);
    await world.publish('narrow', many(60));
    await db.query(`update deliveries set trigger = 'recovery' where seq % 2 = 0`);
    for (let turn = 0; turn < 30; turn++) await world.finish((await world.pass()).granted[0], 'SUCCEEDED');
    expect(new Set(world.slots.map(({ forced }) => forced))).toEqual(new Set([true, false]));
  });

  it('sends a webhook’s retries before its new events', async () => {
    const world = await createWorld(db, WEBHOOKS);
    await world.publish('wide', many(8));
    await db.query(
      `update deliveries set trigger = 'retry' where seq > (select min(seq) + 3 from deliveries)`,
    );
    expect((await world.pass()).granted.map(({ queue }) => queue)).toEqual([1, 1, 1, 1]);
  });

  it('divides an eighth of all requests between the webhooks that do not answer', async () => {
    const hanging = many(4).map((_, n) => ({ id: `hanging-${n}`, maxConcurrency: 64 }));
    const world = await createWorld(db, hanging, { replyMs: undefined });
    for (const { id } of hanging) await world.publish(id, many(70));
    for (let passes = 0; passes < 3; passes++) await world.pass({ requests: 320 });
    expect(hanging.map(({ id }) => world.slotsOf(id))).toEqual([10, 10, 10, 10]);
  });

  it('hears of all that joins a queue, also behind the place that it has read to', async () => {
    const world = await createWorld(db, WEBHOOKS);
    const watch = new DatabaseWatch(installation.env.DATABASE_URL).on('queued', (head) =>
      world.agenda.add(head),
    );
    onTestFinished(() => watch.stop());
    watch.start();
    await once(watch, 'listening');
    const next = () => eventually(async () => (await world.pass({}, { survey: false })).granted[0]);
    await world.publish('narrow', many(3));
    const first = await next();
    await world.finish(first, 'RETRYING');
    const second = await next();
    await world.giveBack(second);
    await world.finish(await next(), 'SUCCEEDED');
    await world.finish(await next(), 'SUCCEEDED');
    await world.fireSharedTimer();
    await world.fireTimer(first);
    expect((await next()).id).toBe(first.id);
    expect((await world.rows()).map(({ stage }) => stage)).toEqual(['claimed', 'done', 'done']);
  });

  it('has a waiting workflow woken when its delivery ends in a burst without word to it', async () => {
    const world = await createWorld(db, WEBHOOKS);
    await world.publish('wide', many(1));
    await db.query('update deliveries set has_workflow = true');
    await world.pass({ workflows: 0 });
    await db.query(`update deliveries set stage = 'done', has_workflow = false, handover_at = null`);
    expect(await world.rows()).toMatchObject([{ handoverAt: expect.any(Date) }]);
  });

  it('loses no time between the slots of one pass and the next', async () => {
    const world = await createWorld(db, [{ id: 'paced', maxConcurrency: 64, rateLimit: 10 }]);
    await world.publish('paced', many(20));
    let carriedOn = 0;
    while (world.slots.length < 20) {
      const last = world.slots.at(-1);
      const { granted, waits } = await world.pass();
      // A pass that comes after its slot, on a busy machine, starts afresh.
      const [{ sendAt } = {}] = (await world.rows()).filter(({ id }) => id === granted[0]?.id);
      if (last && sendAt) expect(granted[0].at - last.at).toBeCloseTo(100, 1);
      if (last && sendAt && ++carriedOn === 2) break;
      await sleep(waits.get('paced'));
    }
    expect(carriedOn).toBeGreaterThan(0);
  });
});

describe('taking several deliveries in one statement', () => {
  const idsOf = (answers) => answers.map((jobs) => jobs.map(({ id }) => id));

  it('gives each to its own asker, once, and leaves the others', async () => {
    const world = await createWorld(db, WEBHOOKS);
    await world.publish('wide', many(5));
    await world.pass();
    const [a, b, c, , queued] = (await world.rows()).map(({ id }) => id);
    expect(idsOf(await takeSingles(db, [b, queued, a, b]))).toEqual([[b], [], [a], []]);
    expect(idsOf(await takeSingles(db, [a, c]))).toEqual([[], [c]]);
  });

  it('takes nothing under a lease that has run out, whose slot may be in use again', async () => {
    const world = await createWorld(db, WEBHOOKS);
    await world.publish('narrow', many(1));
    const [{ id }] = (await world.pass()).granted;
    await db.query(`update claims set expires_at = now() - interval '1 ms'`);
    expect(await takeSingles(db, [id])).toEqual([[]]);
  });

  it('takes nothing out of a group', async () => {
    const world = await createWorld(db, WEBHOOKS);
    await world.publish('wide', many(3));
    const { granted } = await world.pass({ workflows: 0 });
    expect(
      await takeSingles(
        db,
        granted.map(({ id }) => id),
      ),
    ).toEqual([[], [], []]);
  });
});
