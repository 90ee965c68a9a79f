import pg from 'pg';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { EXACT_UP_TO } from '../../src/store/stats/backlog.js';
import { useEngine } from '../support/engine.js';
import { eventually } from '../support/wait.js';
import { scrape } from './scrape.js';

const backlog = (samples, state) => samples[`hookwright_backlog_deliveries{state="${state}"}`];
const attempts = (profile, outcome) => `hookwright_attempts_total{profile="${profile}",outcome="${outcome}"}`;

describe('/metrics', () => {
  const engine = useEngine();

  test('is for admins and viewers', async () => {
    const statusFor = async (role) => {
      const { key } = await engine.api.ok('POST', '/v1/api-keys', { name: role, role });
      return (await engine.api.as(key).get('/metrics')).status;
    };
    expect(await statusFor('viewer')).toBe(200);
    expect(await statusFor('publisher')).toBe(403);
    expect((await engine.api.as(undefined).get('/metrics')).status).toBe(401);
    const { headers } = await engine.api.get('/metrics');
    expect(headers.get('content-type')).toBe('text/plain; version=0.0.4; charset=utf-8');
  });

  test('counts events once, and attempts by profile and outcome', async () => {
    await engine.api.ok('PUT', '/v1/profiles/homemade', await engine.api.ok('GET', '/v1/profiles/standard'));
    const good = await engine.subscriber({ profile: 'github' });
    const bad = await engine.subscriber({ profile: 'homemade' }, () => 500);
    const { deliveryId } = await good.publish({ id: 'counted-once' });
    await good.publish({ id: 'counted-once' });
    await engine.api.waitFor(deliveryId, 'SUCCEEDED');
    const failing = await bad.publish();
    await engine.api.waitFor(failing.deliveryId, 'RETRYING');
    await engine.api.ok('POST', `/v1/deliveries/${failing.deliveryId}/cancellations`);

    const samples = await scrape(engine.api);
    expect(samples).toMatchObject({
      hookwright_events_accepted_total: 2,
      hookwright_deliveries_created_total: 2,
      [attempts('github', 'succeeded')]: 1,
      [attempts('standard', 'succeeded')]: 0,
      [attempts('custom', 'failed')]: 0,
      'hookwright_attempt_duration_seconds_count{profile="github"}': 1,
      hookwright_time_to_first_attempt_seconds_count: 2,
      hookwright_database_up: 1,
      hookwright_temporal_up: 1,
    });
    expect(samples[attempts('custom', 'retrying')]).toBeGreaterThan(0);
    expect(samples['hookwright_attempt_errors_total{code="http_status"}']).toBeGreaterThan(0);
    expect(Object.keys(samples).join()).not.toMatch(/127\.0\.0\.1|tenant-|homemade|counted-once|order\.paid/);
  });

  test('tells apart why deliveries wait, and ages only those that are due', async () => {
    const paused = await engine.subscriber();
    await engine.api.ok('POST', `/v1/webhooks/${paused.webhook.id}/pauses`);
    await paused.publish();
    const { publish } = await engine.subscriber();
    await publish({ orderingKey: 'a', deliverAt: new Date(Date.now() + 3_600_000).toISOString() });
    await publish({ orderingKey: 'a' });
    const samples = await eventually(async () => {
      const now = await scrape(engine.api);
      expect(['held', 'scheduled', 'blocked', 'due'].map((state) => backlog(now, state))).toEqual([
        1, 1, 1, 0,
      ]);
      return now;
    });
    expect(samples.hookwright_backlog_age_seconds).toBe(0);
    expect(samples['hookwright_webhooks{status="paused"}']).toBe(1);
  });

  test('is served by a worker, and leaves the backlog out while the database is away', async () => {
    await engine.stop();
    await engine.start({}, { role: 'worker' });
    expect(backlog(await scrape(engine.api), 'held')).toBe(1);

    const name = new URL(engine.env.DATABASE_URL).pathname.slice(1);
    const admin = new pg.Client(inject('postgresUrl'));
    await admin.connect();
    onTestFinished(() =>
      admin.query(`alter database ${name} allow_connections true`).finally(() => admin.end()),
    );
    await admin.query(`alter database ${name} allow_connections false`);
    await admin.query('select pg_terminate_backend(pid) from pg_stat_activity where datname = $1', [name]);
    await eventually(async () => (await scrape(engine.api)).hookwright_database_up === 0);
    expect(Object.keys(await scrape(engine.api)).join()).not.toContain('hookwright_backlog');
  });

  test('shows the backlog that grows with no worker, and estimates a long one', async () => {
    await engine.stop();
    await engine.start({}, { role: 'api' });
    const { deliveryId } = await (await engine.subscriber()).publish();
    await engine.sql(`update queue set created_at = now() - interval '10 minutes' where id = $1`, [
      deliveryId,
    ]);
    const samples = await scrape(engine.api);
    expect(backlog(samples, 'due')).toBe(1);
    expect(samples.hookwright_backlog_age_seconds).toBeGreaterThanOrEqual(600);
    expect(samples.hookwright_backlog_age_seconds).toBeLessThan(700);

    await engine.sql(
      `insert into queue (id, created_at, state, trigger, data_bytes, event_id, event_type, webhook_id, tenant)
       select md5(random()::text)::uuid, now(), state, trigger, data_bytes, event_id, event_type, webhook_id, tenant
       from queue, generate_series(1, $2) where id = $1`,
      [deliveryId, EXACT_UP_TO + 999],
    );
    await engine.sql('analyze queue');
    // From a sample of the queue's pages.
    const estimate = backlog(await scrape(engine.api), 'due');
    expect(Math.abs(estimate / (EXACT_UP_TO + 1000) - 1)).toBeLessThan(0.1);
  });
});
