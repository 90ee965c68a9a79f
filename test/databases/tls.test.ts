import { chownSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { migrate } from '../../src/store/schema/migrate.js';
import { createAuthority } from '../support/certificates.js';
import { runSql } from '../support/databases.js';
import { eventually } from '../support/wait.js';
import { expectRefusal, openFolder, ownPostgres } from './support.js';

test('a server with a private authority is refused until the URL is as the messages say', async () => {
  const server = await ownPostgres();
  const authority = createAuthority();
  const { cert, key } = authority.issue(['localhost']);
  const { uid, gid } = statSync(server.folder);
  const rules = 'hostssl all all 127.0.0.1/32 scram-sha-256';
  for (const [name, text] of Object.entries({
    'server.crt': cert,
    'server.key': key,
    'pg_hba.conf': rules,
  })) {
    writeFileSync(join(server.folder, name), text, { mode: 0o600 });
    chownSync(join(server.folder, name), uid, gid);
  }
  const ca = join(openFolder(), 'ca.pem');
  writeFileSync(ca, authority.ca);
  await runSql(server.url, 'alter system set ssl = on');
  process.kill(server.pid, 'SIGHUP');

  const url = server.url.replace('127.0.0.1', 'localhost');
  const trusting = `${url}?sslmode=verify-full&sslrootcert=${ca}`;
  await eventually(() => runSql(trusting, 'select'));
  await expectRefusal(url, /Add sslmode=verify-full to DATABASE_URL/);
  await expectRefusal(`${url}?sslmode=require`, /add sslrootcert=\/path\/to\/ca.pem to DATABASE_URL/);
  expect(await migrate(trusting)).toMatchObject({ schemaVersion: 0 });
});
