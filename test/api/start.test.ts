import { readdir } from 'node:fs/promises';
import pg from 'pg';
import { expect, test } from 'vitest';
import { apiClient } from '../support/api.js';
import { plainSession } from '../support/databases.js';
import { createInstallation } from '../support/installation.js';
import { serve } from '../support/process.js';
import { eventually } from '../support/wait.js';

test('two processes that start at once migrate once, and then serve as one', async ({ onTestFinished }) => {
  const { env, sql, close } = await createInstallation();
  onTestFinished(close);
  // An uncommitted table of the same name holds up the first migration until both processes have reached it.
  const blocker = new pg.Client(plainSession(env.DATABASE_URL));
  await blocker.connect();
  await blocker.query('begin; create table config_version ()');
  const starting = [serve('api', env), serve('api', env)];
  onTestFinished(() => Promise.allSettled(starting.map(async (run) => (await run).stop())));
  const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
  await eventually(async () => (await sql(waiting)).length === 2, { timeoutMs: 60_000 }).finally(() =>
    blocker.end(),
  );
  const [one, other] = (await Promise.all(starting)).map(({ url }) =>
    apiClient(url, env.HOOKWRIGHT_ADMIN_KEY),
  );

  const files = await readdir(new URL('../../src/store/migrations', import.meta.url));
  expect(await sql('select from schema_version where version > 0')).toHaveLength(
    files.filter((name) => name.endsWith('.sql')).length,
  );
  expect(await sql('select from config_version')).toHaveLength(1);
  for (const path of ['/healthz', '/readyz', '/openapi.json', '/docs']) {
    expect((await one.as(undefined).get(path)).status, path).toBe(200);
  }

  const { id, key } = await one.ok('POST', '/v1/api-keys', { name: 'shop', role: 'publisher' });
  const publish = (data) => other.as(key).post('/v1/events', { type: 'order.paid', data });
  expect((await publish({})).status).toBe(202);
  await one.ok('PUT', '/v1/event-types/order.paid', { schema: { required: ['total'] } });
  expect((await publish({})).status).toBe(422);
  await one.ok('DELETE', `/v1/api-keys/${id}`);
  expect((await publish({ total: 1 })).status).toBe(401);
});
