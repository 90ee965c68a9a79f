import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { Database } from '../../src/store/postgres/database.js';
import { migrate } from '../../src/store/schema/migrate.js';
import { readStats, sumOf } from '../../src/store/stats/stats.js';
import { updateTallies } from '../../src/store/stats/upkeep.js';
import { createInstallation } from '../support/installation.js';
import { seedDeliveries } from './support.js';

const HOUR = 3_600_000;
const STATUSES = ['SUCCEEDED', 'FAILED', 'RETRYING', 'PENDING', 'CANCELLED'];
const QUESTIONS = [
  [{}, 24 * HOUR, HOUR / 2],
  [{ tenant: 't1' }, HOUR, 60_000],
  [{ webhookId: 'w4' }, 2 * HOUR, 300_000],
];

const [TURN_OFF, TURN_ON] = readFileSync('docs/operating.md', 'utf8').match(/(?<=```sql\n)begin;[^`]+/g);

let db: Database;
let installation: Awaited<ReturnType<typeof createInstallation>>;
const sql = (text) => installation.sql(text, []);
beforeAll(async () => {
  installation = await createInstallation();
  const url = installation.env.DATABASE_URL;
  db = new Database({ url, schema: (await migrate(url)).schema, connections: 2 });
});
afterAll(() => Promise.all([db.close(), installation.close()]));

const catchUp = async () => {
  while (await updateTallies(db));
};

/** Compares the figures with those of a plain reading of every delivery. */
async function expectRightFigures() {
  const all = await sql(
    `select created_at as at, status, tenant, webhook_id as webhook, last_error as error,
       round(date_part('epoch', finished_at - created_at) * 1000) as ms from deliveries order by created_at`,
  );
  for (const [subject, spanMs, bucketMs] of QUESTIONS) {
    const since = new Date(Math.floor((Date.now() - spanMs) / bucketMs) * bucketMs);
    const stats = await readStats(db, { scope: { tenant: null }, ...subject, since, bucketMs });
    const own = all.filter(
      ({ tenant, webhook }) =>
        (subject.tenant ?? tenant) === tenant && (subject.webhookId ?? webhook) === webhook,
    );
    const rows = own.filter(({ at }) => at >= since);
    const having = (among, ...statuses) => among.filter(({ status }) => statuses.includes(status));

    const [counted, expected] = [{}, {}];
    const add = (to, time, status, count) => {
      const key = `${Math.floor(time / bucketMs)} ${status}`;
      to[key] = (to[key] ?? 0) + count || undefined;
    };
    for (const { period, status, count } of stats.counts) add(counted, period, status, count);
    for (const { at, status } of rows) add(expected, at, status, 1);
    expect(counted).toEqual(expected);
    for (const status of STATUSES) expect(sumOf(stats.counts, status)).toBeGreaterThan(0);

    expect(stats.backlog).toEqual({
      pending: having(own, 'PENDING').length,
      retrying: having(own, 'RETRYING').length,
      held: 0,
      oldestCreatedAt: having(own, 'PENDING', 'RETRYING')[0].at,
    });

    const latencies = having(rows, 'SUCCEEDED')
      .map(({ ms }) => ms)
      .sort((a, b) => a - b);
    expect(stats.latencyIsEstimate).toBe(rows.length > 10_000);
    for (const share of [50, 95, 99]) {
      const exact = latencies[Math.ceil((share / 100) * latencies.length) - 1];
      expect(Math.abs(stats.latencyMs[`p${share}`] / exact - 1)).toBeLessThanOrEqual(
        stats.latencyIsEstimate ? 0.04 : 0,
      );
    }

    const worst = [...new Set(rows.map(({ webhook }) => webhook))].sort().map((webhookId) => {
      const its = rows.filter(({ webhook }) => webhook === webhookId);
      const [failed, retrying] = [having(its, 'FAILED').length, having(its, 'RETRYING').length];
      return {
        webhookId,
        failed,
        retrying,
        total: its.length,
        lastError: having(its, 'FAILED', 'RETRYING').at(-1)?.error,
      };
    });
    worst.sort((a, b) => b.failed + b.retrying - a.failed - a.retrying);
    expect(stats.failingWebhooks).toMatchObject(worst.slice(0, 10));
  }
}

it('keeps every figure right while deliveries are taken in, changed and deleted', async () => {
  await sql(TURN_OFF);
  await seedDeliveries(sql, 13_000, {
    tenant: `'t' || greatest(n % 23, 4) % 3`,
    webhook: `'w' || greatest(n % 23, 4)`,
    age: `n * interval '1 s' + case when n % 101 = 0 then interval '40 days' else '0' end`,
    status: `coalesce((array['FAILED', 'RETRYING', 'PENDING', 'CANCELLED'])[n % 17], 'SUCCEEDED')`,
    tookMs: '1 + n * n % 4999',
  });
  expect(await sql('select from tally_changes')).toEqual([]);
  // As after an upgrade, none of them is tallied.
  await sql(TURN_ON);
  const finishSome = (remainder) =>
    sql(`update deliveries set status = 'SUCCEEDED', stage = 'done', finished_at = now()
         where status in ('PENDING', 'RETRYING') and seq % 7 = ${remainder}`);
  await finishSome(0);
  await expectRightFigures();

  expect(await updateTallies(db)).toBe(true);
  await finishSome(1);
  await updateTallies(db);
  await finishSome(2);
  await sql('delete from deliveries where seq % 13 = 0');
  await expectRightFigures();

  await Promise.all([catchUp(), catchUp(), finishSome(3)]);
  await catchUp();
  expect(await sql('select from tally_changes')).toEqual([]);
  await expectRightFigures();

  await sql('delete from deliveries');
  await catchUp();
  expect(await sql('select * from tallies')).toEqual([]);
});
