import pg from 'pg';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { Teardown } from '../../src/app/teardown.js';
import { runSql } from '../support/databases.js';
import { createInstallation } from '../support/installation.js';
import { startReceiver } from '../support/receiver.js';
import { eventually } from '../support/wait.js';
import { CONVERTED } from '../upgrade/fixtures.js';
import { seedOldHistory } from '../upgrade/old-history.js';
import { expectRefusal, TOO_OLD, versions } from './versions.js';

/** Just more than a start converts. */
const LARGE = 51_000;

/** A digest of each table's rows, without the times at which a conversion ran. */
async function contentsOf(url) {
  const contents = {};
  for (const { name } of await runSql(
    url,
    `select tablename as name from pg_tables where schemaname = 'public'`,
  )) {
    const row = name === 'schema_version' || name === 'wake_ups' ? `to_jsonb(t) - 'run_at' - 'wake_at'` : 't';
    [contents[name]] = await runSql(
      url,
      `select count(*), sum(hashtextextended((${row})::text, 0)) from ${name} t`,
    );
  }
  return contents;
}

/** A database that the release has set up, with its API running and one delivery waiting. */
async function oldInstallation(release) {
  const teardown = new Teardown();
  onTestFinished(teardown.run);
  const { env, close } = await createInstallation();
  teardown.add(close);
  const name = env.HOOKWRIGHT_TASK_QUEUE;
  const onServer = (text) => runSql(inject('postgresUrl'), text);
  // 0.1.1 cannot work with hostile defaults.
  await onServer(`alter database ${name} reset all`);
  const receiver = await startReceiver();
  teardown.add(receiver.close);
  const { released, current } = versions(release, teardown);
  const old = await released.serve('api', env);
  const webhook = await old.api.addWebhook({ url: receiver.url });
  const { deliveryId } = await old.api.publishTo(webhook);
  const sql = (text, values) => runSql(env.DATABASE_URL, text, values);
  return { teardown, env, name, onServer, sql, released, current, old, webhook, deliveryId };
}

describe.each(CONVERTED)('a database of %s', (release) => {
  test('is converted by a start once the old processes have stopped, and is then closed to them', async () => {
    const { env, sql, released, current, old, webhook, deliveryId } = await oldInstallation(release);
    // 0.2.0 would change these in the meantime.
    if (release !== '0.1.1') await eventually(async () => (await sql('table tally_changes')).length === 0);
    const before = await contentsOf(env.DATABASE_URL);
    for (const command of ['migrate', 'serve'])
      await expectRefusal(current.spawn([command], env), 'still connected');
    expect(await contentsOf(env.DATABASE_URL)).toEqual(before);
    await old.api.publishTo(webhook);
    await old.stop();

    const { api, stop } = await current.serve('all', env);
    await api.waitFor(deliveryId, 'SUCCEEDED');
    await stop();

    // A worker, with another key to encrypt everything with, has the most to change.
    const converted = await contentsOf(env.DATABASE_URL);
    const keys = {
      HOOKWRIGHT_ENCRYPTION_KEY: 'ab'.repeat(32),
      HOOKWRIGHT_OTHER_ENCRYPTION_KEYS: env.HOOKWRIGHT_ENCRYPTION_KEY,
    };
    await expectRefusal(released.spawn(['serve'], { ...env, ...keys }), TOO_OLD);
    expect(await contentsOf(env.DATABASE_URL)).toEqual(converted);
  });

  test('is left to `migrate` when it is large, which gives the same result if it is killed on the way', async () => {
    const { teardown, env, name, onServer, sql, released, current, old, deliveryId } =
      await oldInstallation(release);
    await old.stop();
    await seedOldHistory(sql, LARGE);
    const before = await contentsOf(env.DATABASE_URL);
    await expectRefusal(current.spawn(['serve'], env), 'run: hookwright migrate');
    expect(await contentsOf(env.DATABASE_URL)).toEqual(before);

    await onServer(`create database ${name}_copy template ${name}`);
    const copy = `${env.DATABASE_URL}_copy`;
    const undisturbed = current.spawn(['migrate'], { DATABASE_URL: copy });
    expect(await undisturbed.exited, undisturbed.output).toBe(0);
    expect(undisturbed.stdout).toMatch(/^Converted 0 of 51,001 .*Converted 51,001 of 51,001 .*up to date/s);

    // Holding the bookmark stops the conversion within a batch.
    const holder = new pg.Client(env.DATABASE_URL);
    await holder.connect();
    teardown.add(() => holder.end());
    const killed = current.spawn(['migrate'], env);
    await killed.printed(/Converted 0 of/);
    await holder.query('begin');
    await eventually(
      async () => (await holder.query('select from conversion where done > 0 for update')).rowCount,
    );
    const meanwhile = released.spawn(['serve'], env);
    const waiting = `select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`;
    await eventually(async () => (await sql(waiting)).length > 0, { timeoutMs: 120_000, everyMs: 250 });
    await killed.stop('SIGKILL');
    await holder.query('rollback');
    await expectRefusal(meanwhile, TOO_OLD);
    expect(await sql('select from conversion where done < total')).toHaveLength(1);
    await expectRefusal(current.spawn(['serve'], env), 'run: hookwright migrate');

    const resumed = current.spawn(['migrate'], env);
    expect(await resumed.exited, resumed.output).toBe(0);
    expect(resumed.stdout).not.toContain('Converted 0 of');
    const after = await contentsOf(env.DATABASE_URL);
    expect(after).toEqual(await contentsOf(copy));
    for (const table of ['deliveries', 'attempts', 'events'])
      expect(after[table].count).toBe(before[table].count);

    const { api } = await current.serve('all', env);
    await api.waitFor(deliveryId, 'SUCCEEDED');
    const { succeeded, failed, retrying } = (await api.ok('GET', '/v1/stats?span=30d')).totals;
    expect(succeeded + failed + retrying).toBe(LARGE + 1);
  });
});
