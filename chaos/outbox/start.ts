import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import pg from 'pg';
import { spawnHookwright } from '../../test/support/process.js';
import { member } from '../member.js';
import { breakablePostgres } from '../servers.js';
import { STRICT_TYPE } from './rows.js';
import { BUSINESS_TABLE, startWriters } from './writers.js';

/** No more than a relay is said to need. */
const roleFor = (name, password) => `
  create role "${name}" login password '${password}';
  grant select, delete on hookwright_outbox to "${name}";
  grant select, insert on hookwright_outbox_refused to "${name}"`;

async function printedSchema() {
  const run = spawnHookwright(['relay', '--print-schema']);
  if ((await run.exited) !== 0) throw new Error(`The outbox’s schema was not printed:\n${run.output}`);
  return run.stdout;
}

/**
 * A publisher's own PostgreSQL, the writers that fill its outbox, and a relay for each of the cluster's APIs.
 * Only the relays go through the forwarder, so rows pile up while they are cut off.
 */
export async function startOutbox({ cluster, folder, teardown, ...load }) {
  const { api, apis, complain } = cluster;
  const database = await breakablePostgres(join(folder, 'publisher'));
  teardown.add(database.close);
  const pool = new pg.Pool({ connectionString: database.url, max: 1 }).on('error', () => {});
  teardown.add(() => pool.end());
  const sql = async (text, values) => (await pool.query(text, values)).rows;
  await sql(await printedSchema());
  await sql(BUSINESS_TABLE);
  await api.ok('PUT', `/v1/event-types/${STRICT_TYPE.name}`, { schema: STRICT_TYPE.schema });
  const { key } = await api.ok('POST', '/v1/api-keys', { name: 'relay', role: 'publisher' });

  const relays = [];
  for (const [index, { url }] of apis.entries()) {
    // Its role has its name too, which is how the one at work is found.
    const name = `relay-${index + 1}`;
    const login = { username: name, password: randomBytes(16).toString('hex') };
    await sql(roleFor(name, login.password));
    const outboxUrl = Object.assign(new URL(database.url), login, { port: database.forwarder.port });
    const env = { HOOKWRIGHT_OUTBOX_URL: outboxUrl.href, HOOKWRIGHT_URL: url, HOOKWRIGHT_API_KEY: key };
    const relay = member({ name, args: ['relay'], ready: /The relay is running/, env, folder, complain });
    teardown.add(relay.close);
    relays.push(relay);
  }
  await Promise.all(relays.map((relay) => relay.start()));

  const writers = startWriters({ ...load, url: database.url, complain });
  teardown.add(writers.stop);
  return { database, relays, writers, sql };
}
