import { once } from 'node:events';
import { createServer } from 'node:http';
import { pino } from 'pino';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { diagnose } from '../../src/app/doctor/index.js';
import { startEngine } from '../../src/app/engine.js';
import { readSettings } from '../../src/app/settings.js';
import { SetupError } from '../../src/core/errors.js';
import { migrate } from '../../src/store/schema/migrate.js';
import { uniqueName } from '../support/api.js';
import { runSql } from '../support/databases.js';
import { createInstallation } from '../support/installation.js';
import { spawnHookwright } from '../support/process.js';

const asAdmin = (text) => runSql(inject('postgresUrl'), text);
const withUrl = (env, parts) => ({ DATABASE_URL: Object.assign(new URL(env.DATABASE_URL), parts).href });

async function installation() {
  const made = await createInstallation();
  onTestFinished(made.close);
  return { ...made, name: made.env.HOOKWRIGHT_TASK_QUEUE };
}

async function addUser(env, attributes = '') {
  const username = uniqueName('user').replace('-', '_');
  await asAdmin(`create role ${username} login password 'a-password' ${attributes}`);
  return { username, ...withUrl(env, { username, password: 'a-password' }) };
}

/** What `doctor` and a start each say against these settings. Both are empty when they agree that all is well. */
async function verdicts(env) {
  const findings = Object.values(await diagnose(env)).flat();
  const doctor = findings.flatMap(({ level, message }) => (level === 'failed' ? [message] : [])).join('\n');
  try {
    const engine = await startEngine({
      role: 'api',
      settings: readSettings(env),
      log: pino({ enabled: false }),
    });
    await engine.stop();
    return { doctor, start: '' };
  } catch (error) {
    // Any other error would be shown with its stack.
    if (!(error instanceof SetupError)) throw error;
    return { doctor, start: error.message };
  }
}

async function expectRefusal(env, message) {
  const { doctor, start } = await verdicts(env);
  expect(start).toMatch(message);
  expect(doctor).toBe(start);
  expect(start).not.toMatch(/s3cr|cr3t|a-password/);
}

const expectStart = async (env) => expect(await verdicts(env)).toEqual({ doctor: '', start: '' });

describe('doctor and a start refuse alike', () => {
  test('settings that cannot work', async () => {
    const { env } = await installation();
    const { host, pathname } = new URL(env.DATABASE_URL);
    const holder = createServer((_, response) => response.end('{}')).listen(0, '127.0.0.1');
    onTestFinished(() => void holder.close());
    await once(holder, 'listening');
    const url = (DATABASE_URL) => ({ DATABASE_URL });
    for (const [changes, message] of [
      [url(`postgres://hooks:s3cr/cr3t@${host}/hooks`), /^DATABASE_URL is not a valid URL.*%2F/],
      [url(`postgres://hooks:s3cr#cr3t@${host}/hooks`), /^DATABASE_URL is not a valid URL.*%23/],
      [url(`postgres://hooks:s3cr%abcr3t@${host}/hooks`), /^DATABASE_URL is not a valid URL.*%25/],
      [url(`postgres://hookwright:s3cr%41cr3t@${host}/hooks`), /authentication failed.*DATABASE_URL.*%25/],
      // These read as a host and a port, or a host and a database.
      [url(`postgres://hooks:s3cr@${host}/cr3t@${host}/hooks`), /In DATABASE_URL, percent-encode/],
      [url(`postgres://${host}#cr3t@${host}/hooks`), /In DATABASE_URL, percent-encode/],
      [url(`postgres://hooks:s3cr@${host},${host}/hooks`), /^DATABASE_URL names several hosts/],
      [url('postgres://hooks:s3cr@one.test,two.test/hooks'), /^DATABASE_URL names several hosts/],
      [url('postgres:///hooks?host=one.test,two.test'), /^DATABASE_URL names several hosts/],
      [withUrl(env, { search: 'sslrootcert=absent.pem' }), /^DATABASE_URL cannot be used.*absent\.pem/],
      [withUrl(env, { search: 'sslmode=require' }), /does not support SSL.*sslmode=disable in DATABASE_URL/],
      [withUrl(env, { pathname: `${pathname}_absent` }), /does not exist.*Create the database.*DATABASE_URL/],
      [
        withUrl(env, { search: 'options=-csearch_path=absent' }),
        /search_path for DATABASE_URL names no schema/,
      ],
      [{ TEMPORAL_ADDRESS: 'localhost:seven' }, /^TEMPORAL_ADDRESS must be a host and port/],
      [{ TEMPORAL_TLS_CLIENT_CERT_DATA: 'half' }, /TEMPORAL_TLS_CLIENT_KEY_\* must be set together/],
      [{ PORT: String(holder.address().port) }, /^Port \d+ is taken/],
      [{ SMTP_URL: 'smtp:host' }, /^SMTP_URL must be a URL/],
      [{ HOOKWRIGHT_PROXY_URL: 'http:proxy' }, /^HOOKWRIGHT_PROXY_URL must be a URL/],
    ]) {
      await expectRefusal({ ...env, ...changes }, message);
    }
    await expectStart(env);
  });

  test('a database that is read-only', async () => {
    const { env, name } = await installation();
    await asAdmin(`alter database ${name} set default_transaction_read_only = on`);
    await expectRefusal(env, /DATABASE_URL is read-only/);
  });

  test('another encoding', async () => {
    const { env, name } = await installation();
    await asAdmin(`create database ${name}_latin encoding 'LATIN1' template template0`);
    await expectRefusal({ ...env, ...withUrl(env, { pathname: `${name}_latin` }) }, /encoded in LATIN1/);
  });

  test('a schema in which another program has taken a name, which they leave as it is', async () => {
    const { env, sql } = await installation();
    for (const table of ['schema_version', 'events']) {
      await sql(`create table ${table} (version text)`);
      await expectRefusal(env, new RegExp(`"${table}" already exists.*search_path=<schema> to DATABASE_URL`));
      await sql(`drop table ${table}`);
    }
    expect(await sql(`select from pg_tables where schemaname = 'public'`)).toEqual([]);
  });

  test('a user who lacks connections or rights, until it has them', async () => {
    const { env, sql } = await installation();
    const { username, DATABASE_URL } = await addUser(env, 'connection limit 2');
    const asUser = { ...env, DATABASE_URL };
    await sql('revoke create on schema public from public');
    await expectRefusal(asUser, /can open 2 at most.*\n.*may not make tables in the schema public/);

    await asAdmin(`alter role ${username} connection limit 12`);
    await migrate(env.DATABASE_URL);
    await sql(`grant select on all tables in schema public to ${username}`);
    await expectRefusal(asUser, /may not change these tables: .*deliveries/);

    await sql(`grant insert, update, delete on all tables in schema public to ${username}`);
    await expectStart(asUser);
    expect((await diagnose(asUser)).Database[1]).toMatchObject({ level: 'warning', message: /12 at most/ });
  });

  test('an upgrade that needs a name which another program has taken', async () => {
    const { env, sql } = await installation();
    await migrate(env.DATABASE_URL);
    await sql('delete from schema_version where version > 2');
    await expectRefusal(env, /"\w+" already exists.*Rename its object/);
  });

  test('a migration that was changed, and a wrong encryption key', async () => {
    const { env, sql } = await installation();
    await expectStart(env);
    await expectRefusal(
      { ...env, HOOKWRIGHT_ENCRYPTION_KEY: 'ab'.repeat(32) },
      /^HOOKWRIGHT_ENCRYPTION_KEY is not/,
    );
    await sql(`update schema_version set md5 = 'other' where version = 2`);
    await expectRefusal(env, /checksum failed for migration \[2\].*DATABASE_URL/);
  });
});

test('the command shows such a refusal as one line', async () => {
  const { env } = await installation();
  const run = spawnHookwright(['serve'], { ...env, ...withUrl(env, { search: 'sslmode=require' }) });
  expect(await run.exited).toBe(1);
  expect(run.output).toMatch(/^PostgreSQL cannot be reached.*\n$/);
});
