import { expect, inject, test } from 'vitest';
import { runSql } from '../support/databases.js';
import { useEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { eventually } from '../support/wait.js';
import {
  createOutbox,
  metricsOf,
  numbers,
  numbersOf,
  relayFor,
  spawnRelay,
  startGateway,
} from './support.js';

const engine = useEngine({ role: 'api' });

const readiness = async ({ url }) => {
  const response = await fetch(`${url}/readyz`);
  return { code: response.status, ...(await response.json()) };
};

test('kill -9 before or after the API commits leaves each row one event', async () => {
  const outbox = await createOutbox();
  await outbox.insertNumbered(1, 4500);
  const gateway = await startGateway(engine);
  for (const isCommitted of [true, false, true]) {
    const relay = spawnRelay(engine, outbox, { HOOKWRIGHT_URL: gateway.url });
    let batches = 0;
    gateway.onBatch = async (forward) => {
      if (++batches === 1) return forward();
      if (isCommitted) await forward();
      relay.stop('SIGKILL');
    };
    expect(await relay.exited).toBe(null);
  }
  const stored = (await numbersOf(engine, outbox)).length;
  expect(stored + (await outbox.waiting()), 'some rows are both stored and waiting').toBeGreaterThan(4500);
  spawnRelay(engine, outbox);
  await outbox.emptied();
  expect(await numbersOf(engine, outbox)).toEqual(numbers(1, 4500));
  expect(await outbox.refused()).toEqual([]);
});

test('two relays publish each row once and in order, and take turns', async () => {
  const outbox = await createOutbox();
  const gateway = await startGateway(engine);
  const relays = await Promise.all([1, 2].map(() => relayFor(engine, outbox, { url: gateway.url })));
  for (let start = 0; start < 3000; start += 30) await outbox.insertNumbered(start + 1, start + 30);
  await outbox.emptied();
  expect(await numbersOf(engine, outbox)).toEqual(numbers(1, 3000));
  expect(gateway.batches().flatMap(({ text }) => JSON.parse(text).events)).toHaveLength(3000);
  await eventually(async () => {
    const [first, second] = await Promise.all(relays.map(metricsOf));
    return first.rows_published_total + second.rows_published_total === 3000;
  });
});

test('another relay takes over from a frozen one, whose late request changes nothing', async () => {
  const outbox = await createOutbox();
  await outbox.insertNumbered(1, 2500);
  const thaw = latch();
  let lateAnswer: { status: number } | undefined;
  const gateway = await startGateway(engine, async (forward) => {
    frozen.child.kill('SIGSTOP');
    gateway.onBatch = (next) => next();
    await thaw.answer();
    lateAnswer = await forward();
    return lateAnswer;
  });
  const frozen = spawnRelay(engine, outbox, { HOOKWRIGHT_URL: gateway.url });
  await eventually(() => gateway.batches().length === 1);
  const other = await relayFor(engine, outbox);
  await outbox.emptied();
  await other.stop();
  await outbox.insertNumbered(2501, 2600);
  thaw.open();
  frozen.child.kill('SIGCONT');
  await outbox.emptied();
  await eventually(() => lateAnswer);
  expect(lateAnswer.status).toBe(200);
  expect(await numbersOf(engine, outbox)).toEqual(numbers(1, 2600));
});

const problem = (status, code) => ({ status, body: JSON.stringify({ code, detail: 'No.' }) });

test.each([
  ['a 503', problem(503, 'database_unavailable'), 'database_unavailable'],
  ['a revoked key', problem(401, 'unauthorized'), 'unauthorized'],
  ['a proxy’s 400', { status: 400, body: '<h1>Bad</h1>' }, 'unexpected_answer'],
  ['a 200 without receipts', { status: 200, body: '{"ok":true}' }, 'unexpected_answer'],
])('rows wait through %s, and health says so', async (_, answer, code) => {
  const outbox = await createOutbox();
  await outbox.insertNumbered(1, 5);
  await outbox.sql(`update hookwright_outbox set created_at = now() - interval '1 hour'`);
  const gateway = await startGateway(engine, () => answer);
  const relay = await relayFor(engine, outbox, { url: gateway.url });
  await eventually(() => gateway.batches().length >= 2);
  const problems = [`The API is not accepting events (${code})`];
  expect(await readiness(relay)).toEqual({ code: 503, status: 'unavailable', problems });
  const metrics = await metricsOf(relay);
  expect(metrics).toMatchObject({ up: 0, waiting_rows: 5, refused_rows: 0, rows_published_total: 0 });
  expect(metrics.lag_seconds).toBeGreaterThan(3599);
  expect(metrics.lag_seconds).toBeLessThan(3900);

  gateway.onBatch = (forward) => forward();
  await outbox.insert({ type: 'no type!' });
  await eventually(async () => {
    const settled = { up: 1, waiting_rows: 0, lag_seconds: 0, refused_rows: 1 };
    expect(await metricsOf(relay)).toEqual({ ...settled, rows_published_total: 5, rows_refused_total: 1 });
    return true;
  });
  expect(await readiness(relay)).toEqual({ code: 200, status: 'ready', problems: [] });
  expect(await numbersOf(engine, outbox)).toEqual(numbers(1, 5));
});

test('a proxy that limits size and rate slows the relay, and no row is refused', async () => {
  const outbox = await createOutbox();
  await outbox.insertNumbered(1, 200);
  let small = 0;
  const gateway = await startGateway(engine, (forward, { body }) =>
    body.length > 10_000 ? 413 : ++small % 3 === 0 ? 429 : forward(),
  );
  await relayFor(engine, outbox, { url: gateway.url });
  await outbox.emptied();
  expect(await numbersOf(engine, outbox)).toEqual(numbers(1, 200));
});

test('a relay that loses the outbox’s database between publishing and deleting goes on when it is back', async () => {
  const outbox = await createOutbox();
  await outbox.insertNumbered(1, 2500);
  const admin = (text) => runSql(inject('postgresUrl'), text);
  const gateway = await startGateway(engine, async (forward) => {
    gateway.onBatch = (next) => next();
    await admin(`alter role ${outbox.tenant} connection limit 0`);
    await admin(`select pg_terminate_backend(pid) from pg_stat_activity where usename = '${outbox.tenant}'`);
    return forward();
  });
  const relay = await relayFor(engine, outbox, { url: gateway.url });
  await eventually(
    async () => (await readiness(relay)).problems[0] === 'The outbox’s database cannot be used',
  );
  await eventually(async () => !('lag_seconds' in (await metricsOf(relay))));
  expect((await numbersOf(engine, outbox)).length).toBeGreaterThanOrEqual(1000);
  expect(await outbox.waiting()).toBe(2500);
  await admin(`alter role ${outbox.tenant} connection limit -1`);
  await outbox.emptied();
  expect(await numbersOf(engine, outbox)).toEqual(numbers(1, 2500));
});

test('a row that takes the number of one being published is not deleted in its place', async () => {
  const outbox = await createOutbox();
  await outbox.insertNumbered(1, 1);
  const gateway = await startGateway(engine, async (forward) => {
    gateway.onBatch = (next) => next();
    await outbox.sql('truncate hookwright_outbox restart identity');
    await outbox.insertNumbered(2, 2);
    return forward();
  });
  await relayFor(engine, outbox, { url: gateway.url });
  await eventually(async () => (await numbersOf(engine, outbox)).length === 2);
  expect(await numbersOf(engine, outbox)).toEqual([1, 2]);
});

test('a relay whose publish failed does not call itself ready just because another has the lock', async () => {
  const outbox = await createOutbox();
  await outbox.insertNumbered(1, 1);
  const gateway = await startGateway(engine, () => 500);
  const relay = await relayFor(engine, outbox, { url: gateway.url });
  await eventually(async () => (await readiness(relay)).code === 503);
  const other = await outbox.begin();
  await other.end(`select pg_advisory_xact_lock(1752133483, 'hookwright_outbox'::regclass::oid::integer)`);
  // It confirms its key before a try for the lock, so by the second time it has made a whole try.
  const asked = gateway.requests.length;
  await eventually(() => gateway.requests.length >= asked + 2);
  expect((await readiness(relay)).code).toBe(503);
});

test('without the trigger, rows are still found', async () => {
  const outbox = await createOutbox();
  await outbox.sql('drop trigger hookwright_outbox_notify on hookwright_outbox');
  await relayFor(engine, outbox);
  for (const n of [1, 2]) await outbox.insertNumbered(n, n).then(outbox.emptied);
  expect(await numbersOf(engine, outbox)).toEqual([1, 2]);
});
