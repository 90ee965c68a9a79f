import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { insertAttempts } from '../../src/store/history/attempts.js';
import { Database } from '../../src/store/postgres/database.js';
import { moveQueued } from '../../src/store/queue/entries.js';
import { cancelDeliveries, resendDeliveries } from '../../src/store/queue/requests.js';
import { deleteDeliveries } from '../../src/store/retention/retention.js';
import { migrate } from '../../src/store/schema/migrate.js';
import { readStats, sumOf } from '../../src/store/stats/stats.js';
import { updateTallies } from '../../src/store/stats/upkeep.js';
import { createInstallation } from '../support/installation.js';
import { seedDeliveries } from '../support/seed.js';

const HOUR = 3_600_000;
const STATUSES = ['SUCCEEDED', 'FAILED', 'RETRYING', 'PENDING', 'CANCELLED'];
const QUESTIONS = [
  [{}, 24 * HOUR, HOUR / 2],
  [{ tenant: 't1' }, HOUR, 60_000],
  [{ webhookId: 'w4' }, 2 * HOUR, 300_000],
];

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

const refsOf = (rows) => sql(`select id, webhook_id as "webhookId" from ${rows}`);

/** A seventh of the queue succeeds. */
async function finishSome(remainder) {
  const [refs, now] = [await refsOf(`queue where seq % 7 = ${remainder}`), new Date()];
  await db.transaction(async (tx) => {
    const finished = await moveQueued(tx, refs, (moves, entry) => {
      moves.make('fallDue', entry);
      moves.make('send', entry, {
        workerId: randomUUID(),
        leaseId: randomUUID(),
        burstId: null,
        sendAt: null,
      });
      moves.make('record', entry, { status: 'SUCCEEDED' }, now, now);
    });
    const attempts = finished.map(({ id, attemptCount: number, trigger }) => ({
      deliveryId: id,
      burstId: null,
      attempt: {
        id: randomUUID(),
        number,
        trigger,
        startedAt: now,
        durationMs: 0,
        error: null,
        requestHeaders: {},
      },
    }));
    await insertAttempts(tx, attempts);
  });
}

async function deleteOlderThan(ms) {
  const sweep = { cutoff: new Date(Date.now() - ms), after: null };
  do sweep.after = (await db.transaction((tx) => deleteDeliveries(tx, sweep))).next;
  while (sweep.after);
}

/** Compares the figures with those of a plain reading of every delivery. */
async function expectRightFigures() {
  const all = await sql(
    `select created_at as at, status, tenant, webhook_id as webhook, last_error as error,
       round(date_part('epoch', finished_at - created_at) * 1000) as ms from delivery_states order by created_at`,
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

it('keeps every figure right while deliveries are finished, resent and deleted', async () => {
  await sql(`insert into tenants (id) values ('t1');
             insert into webhooks (id, credentials, tenant, profile, url, status, events, include_descendants,
                                   max_concurrency, digest_emails, options, created_at, updated_at)
             values ('w4', '', 't1', 'standard', '', 'ACTIVE', '{}', false, 1, '{}', '{}', now(), now())`);
  await seedDeliveries(sql, 13_000, {
    tenant: `'t' || greatest(n % 23, 4) % 3`,
    webhook: `'w' || greatest(n % 23, 4)`,
    age: `n * interval '1 s' + case when n % 101 = 0 then interval '40 days' else '0' end`,
    status: `coalesce((array['FAILED', 'RETRYING', 'PENDING', 'CANCELLED'])[n % 17], 'SUCCEEDED')`,
    tookMs: '1 + n * n % 4999',
  });
  await finishSome(0);
  await expectRightFigures();

  // Changes that cancel out, so that one batch takes only a part.
  await sql(`insert into tally_changes (created_at, took, count, status, webhook_id, tenant)
             select created_at, took, sign, status, webhook_id, tenant
             from tally_changes, unnest(array[1, -1]) sign order by sign desc`);
  expect(await updateTallies(db)).toBe(true);
  await expectRightFigures();
  await finishSome(1);
  await updateTallies(db);
  await finishSome(2);
  const resent = await refsOf(`deliveries where seq % 13 = 0`);
  await sql(`insert into events (id, type, tenant, attributes, is_test, created_at, data)
             select event_id, event_type, tenant, '{}', false, created_at, '{}' from deliveries where seq % 13 = 0`);
  expect(await db.transaction((tx) => resendDeliveries(tx, resent))).toHaveLength(resent.length);
  await deleteOlderThan(3.4 * HOUR);
  await expectRightFigures();

  await Promise.all([catchUp(), catchUp(), finishSome(3)]);
  await catchUp();
  expect(await sql('select from tally_changes')).toEqual([]);
  await expectRightFigures();

  const left = await refsOf('queue');
  await db.transaction((tx) => cancelDeliveries(tx, left));
  await deleteOlderThan(-HOUR);
  await catchUp();
  expect(await sql('select * from tallies')).toEqual([]);
});
