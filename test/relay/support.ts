import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { pino } from 'pino';
import { inject, onTestFinished } from 'vitest';
import { readRelaySettings } from '../../src/app/settings.js';
import { startRelay } from '../../src/relay/relay.js';
import { OUTBOX_SCHEMA } from '../../src/relay/schema.js';
import { createDatabase, plainSession, runSql } from '../support/databases.js';
import { spawnHookwright } from '../support/process.js';
import { startReceiver } from '../support/receiver.js';
import { eventually } from '../support/wait.js';

const GRANTS = (user) => `grant select, delete on hookwright_outbox to ${user};
  grant select, insert on hookwright_outbox_refused to ${user}`;

/** A publisher's database. `relayUrl` logs in as a user with the documented grants and no more. */
export async function createOutbox({ schema = OUTBOX_SCHEMA, encoding = undefined } = {}) {
  const name = `shop_${randomBytes(6).toString('hex')}`;
  const server = inject('postgresUrl');
  if (encoding)
    await runSql(
      server,
      `create database ${name} template template0 encoding '${encoding}' lc_collate 'C' lc_ctype 'C'`,
    );
  const url = encoding
    ? Object.assign(new URL(server), { pathname: name }).href
    : await createDatabase(server, name);
  const pool = new pg.Pool(plainSession(url)).on('error', () => {});
  const held = [];
  onTestFinished(() => {
    for (const client of held) client.release(true);
    return pool.end();
  });
  const sql = async (text, values) => (await pool.query(text, values)).rows;
  await sql(`create role ${name} login password '${name}'`);
  if (schema) await sql(`${schema}; ${GRANTS(name)}`);

  const inserter = (client) => async (columns) => {
    const row = { type: 'order.paid', data: '{}', tenant: name, ...columns };
    const places = Object.keys(row).map((_, index) => `$${index + 1}`);
    await client.query(
      `insert into hookwright_outbox (${Object.keys(row)}) values (${places})`,
      Object.values(row),
    );
  };
  return {
    /** Also the name of the database, and of the relay's user. */
    tenant: name,
    url,
    relayUrl: Object.assign(new URL(url), { username: name, password: name }).href,
    sql,
    insert: inserter(pool),
    /** Rows whose data is `{"n": from}` to `{"n": to}`, spread over seven keys. */
    insertNumbered: (from, to) =>
      sql(
        `insert into hookwright_outbox (tenant, type, ordering_key, data)
         select $1, 'order.paid', 'key-' || n % 7, ('{"n":' || n || '}')::json from generate_series($2::int, $3) n`,
        [name, from, to],
      ),
    async begin() {
      const client = await pool.connect();
      held.push(client.on('error', () => {}));
      await client.query('begin');
      return { insert: inserter(client), end: (how) => client.query(how) };
    },
    waiting: async () => (await sql('select count(*)::int from hookwright_outbox'))[0].count,
    emptied: () => eventually(async () => (await sql('select from hookwright_outbox limit 1')).length === 0),
    refused: () => sql('select id, refusal_code, refusal from hookwright_outbox_refused order by seq'),
  };
}

/** The tenant's events, in the order in which Hookwright accepted them. */
export const eventsOf = (engine, { tenant }) =>
  engine.sql('select id, data::text from events where tenant = $1 order by seq', [tenant]);

export const numbersOf = async (engine, outbox) =>
  (await eventsOf(engine, outbox)).map(({ data }) => JSON.parse(data).n);

export const numbers = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

/** A relay in this process. */
export async function relayFor(engine, outbox, { url = engine.url, pollMs = undefined } = {}) {
  const relay = await startRelay({
    settings: readRelaySettings({ HOOKWRIGHT_OUTBOX_URL: outbox.relayUrl, PORT: '0' }),
    api: { url, key: engine.env.HOOKWRIGHT_ADMIN_KEY },
    pollMs,
    log: pino({ level: 'silent' }),
  });
  onTestFinished(relay.stop);
  return relay;
}

export function spawnRelay(engine, outbox, env = {}) {
  const run = spawnHookwright(['relay'], {
    HOOKWRIGHT_OUTBOX_URL: outbox.relayUrl,
    HOOKWRIGHT_URL: engine.url,
    HOOKWRIGHT_API_KEY: engine.env.HOOKWRIGHT_ADMIN_KEY,
    ...env,
  });
  onTestFinished(() => run.stop('SIGKILL'));
  return run;
}

/** Stands before the API. `onBatch(forward, request)` gives the answer to a batch, and can be replaced. */
export async function startGateway(engine, onBatch = (forward) => forward()) {
  const gateway = await startReceiver((request) => {
    const forward = () => engine.api.forward(request);
    return request.method === 'POST' ? gateway.onBatch(forward, request) : forward();
  });
  onTestFinished(gateway.close);
  const batches = () => gateway.requests.filter(({ method }) => method === 'POST');
  return Object.assign(gateway, { onBatch, batches, url: new URL(gateway.url).origin });
}

export async function metricsOf({ url }) {
  const text = await (await fetch(`${url}/metrics`)).text();
  const lines = [...text.matchAll(/^hookwright_relay_(\w+) (\S+)$/gm)];
  return Object.fromEntries(lines.map(([, name, value]) => [name, Number(value)]));
}
