import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/store/postgres/database.js';
import { migrate } from '../../src/store/schema/migrate.js';
import { startTestEngine } from '../support/engine.js';
import { createInstallation } from '../support/installation.js';

async function database() {
  const { env, sql, close } = await createInstallation();
  onTestFinished(close);
  const withPath = (path) => `${env.DATABASE_URL}?options=${encodeURIComponent(`-csearch_path=${path}`)}`;
  return { url: env.DATABASE_URL, sql, withPath };
}

test('two installations and another program share a database', async () => {
  const { sql, withPath } = await database();
  await sql(`create table schema_version (version text); insert into schema_version values ('theirs');
    create table events (); create schema one; create schema "Two.'s"`);
  const [one, two] = await Promise.all(
    ['one,public', `"Two.'s"`].map((path) => startTestEngine({ env: { DATABASE_URL: withPath(path) } })),
  );
  onTestFinished(() => Promise.all([one.close(), two.close()]));

  // They make the same changes in turn, so the second hears of each version before it gets there itself.
  const subscribers = [await one.subscriber({ tenant: 'shop' }), await two.subscriber({ tenant: 'shop' })];
  const moved = [await one.receiver(), await two.receiver()];
  for (const [index, { api }] of [one, two].entries()) {
    const { webhook, publish, receiver } = subscribers[index];
    await api.waitFor((await publish()).deliveryId, 'SUCCEEDED');
    await api.ok('PATCH', `/v1/webhooks/${webhook.id}`, { url: moved[index].url });
    await api.waitFor((await publish()).deliveryId, 'SUCCEEDED');
    expect([receiver.requests.length, moved[index].requests.length]).toEqual([1, 1]);
    expect((await api.ok('GET', '/v1/events')).data).toHaveLength(2);
  }
  expect(await sql('select * from public.schema_version')).toEqual([{ version: 'theirs' }]);
});

test('an installation is still found when a schema is put before it on the path', async () => {
  const { url, sql, withPath } = await database();
  await migrate(url);
  await sql('create schema app; create table app.schema_version (); create table app.events ()');
  expect(await migrate(withPath('app,public'))).toMatchObject({ schema: 'public', pendingMigrations: 0 });
});

test('sessions are the same whatever the defaults, but for a longer wait for replicas', async () => {
  const { url, sql } = await database();
  const show = async (...names) => {
    const db = new Database({ url, connections: 1 });
    const rows = await db.query('select current_setting(name) as value from unnest($1::text[]) name', [
      names,
    ]);
    await db.close();
    return rows.map(({ value }) => value);
  };
  for (const { name, hostile } of await sql(
    `select split_part(setting, '=', 1) as name, split_part(setting, '=', 2) as hostile
     from pg_db_role_setting, unnest(setconfig) setting
     where setdatabase = (select oid from pg_database where datname = current_database())`,
  )) {
    expect(await show(name), name).not.toEqual([hostile]);
  }
  expect(await show('synchronous_commit', 'intervalstyle')).toEqual(['on', 'postgres']);
  await sql(`alter database ${new URL(url).pathname.slice(1)} set synchronous_commit = remote_apply`);
  expect(await show('synchronous_commit')).toEqual(['remote_apply']);
});

test('a prepared statement outlives a column that a newer version adds', async () => {
  const { url, sql } = await database();
  await sql('create table things as select 1 as one');
  const db = new Database({ url, connections: 1, fixedPlans: true });
  onTestFinished(() => db.close());
  await db.query('select * from things');
  await sql('alter table things add two integer default 2');
  expect(await db.transaction((tx) => tx.query('select * from things'))).toEqual([{ one: 1, two: 2 }]);
});
