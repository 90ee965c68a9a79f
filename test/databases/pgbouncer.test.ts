import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { freePort } from '../../src/embedded/ports.js';
import { findAccount } from '../../src/embedded/postgres-account.js';
import { OUTBOX_SCHEMA } from '../../src/relay/schema.js';
import { Session } from '../../src/relay/session.js';
import { publishNumbered, range, untilCount } from '../flow/support.js';
import { uniqueName } from '../support/api.js';
import { createDatabase, runSql } from '../support/databases.js';
import { startTestEngine } from '../support/engine.js';
import { eventually } from '../support/wait.js';
import { expectRefusal, openFolder } from './support.js';

/** The URL of a new database behind a PgBouncer with these settings. */
async function behindPgBouncer(settings) {
  const url = new URL(await createDatabase(inject('postgresUrl'), uniqueName('pooled').replace('-', '_')));
  const [folder, port] = [openFolder(), await freePort()];
  writeFileSync(join(folder, 'users'), `"${url.username}" "${url.password}"\n`);
  writeFileSync(
    join(folder, 'pgbouncer.ini'),
    `[databases]\n* = host=127.0.0.1 port=${url.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_type = scram-sha-256\nauth_file = users\n${settings.join('\n')}\n`,
  );
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const pgbouncer = spawn('pgbouncer', ['pgbouncer.ini'], {
    cwd: folder,
    env,
    stdio: 'ignore',
    ...findAccount(),
  });
  await once(pgbouncer, 'spawn');
  onTestFinished(() => void pgbouncer.kill('SIGKILL'));
  url.port = String(port);
  await eventually(() => runSql(url.href, 'select'));
  return url.href;
}

test.each([
  [['pool_mode = transaction']],
  [['pool_mode = transaction', 'server_round_robin = 1']],
  [['pool_mode = statement']],
])('PgBouncer with %j is refused', async (settings) => {
  const url = await behindPgBouncer(settings);
  await Promise.all([1, 2, 3].map(() => runSql(url, 'select pg_sleep(0.2)')));
  await expectRefusal(url, /^DATABASE_URL leads to a pooler.*use session mode/);
});

test('the relay refuses transaction mode, and hears of commits in session mode', async () => {
  const shared = Session.open(await behindPgBouncer(['pool_mode = transaction']), () => {});
  await expect(shared).rejects.toThrow(/^HOOKWRIGHT_OUTBOX_URL leads to a pooler.*use session mode/);

  const url = await behindPgBouncer(['pool_mode = session']);
  await runSql(url, `set lock_timeout = 0; ${OUTBOX_SCHEMA}`);
  let isWoken = false;
  const session = await Session.open(url, () => {
    isWoken = true;
  });
  onTestFinished(() => session.close());
  await runSql(url, `insert into hookwright_outbox (type, data) values ('order.paid', '{}')`);
  expect(await eventually(() => isWoken)).toBe(true);
});

test.each([30, 6])('PgBouncer in session mode works with a pool of %i', async (size) => {
  const engine = await startTestEngine({
    env: { DATABASE_URL: await behindPgBouncer(['pool_mode = session', `default_pool_size = ${size}`]) },
  });
  onTestFinished(engine.close);
  const { webhook, receiver } = await engine.subscriber();
  const reads = await Promise.all(range(30).map(() => engine.api.get('/v1/webhooks')));
  expect(reads.map(({ status }) => status)).toEqual(Array(30).fill(200));
  await publishNumbered(engine, webhook, 200);
  await untilCount(engine, webhook, 200);
  expect(receiver.requests).toHaveLength(200);
});
