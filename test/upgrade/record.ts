// Records this version's workflow histories, database, outbox and OpenAPI document in test/fixtures/<version>/.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { historyToJSON } from '@temporalio/common/lib/proto-utils';
import pg from 'pg';
import { Teardown } from '../../src/app/teardown.js';
import { PACKAGE_ROOT, VERSION } from '../../src/core/version.js';
import { OUTBOX_SCHEMA } from '../../src/relay/schema.js';
import { apiClient } from '../support/api.js';
import { serve } from '../support/process.js';
import { startReceiver } from '../support/receiver.js';
import startServers from '../support/servers.js';
import { dumpDatabase } from './dump.js';
import { FIXTURES, RELEASES, SUBSCRIBER } from './fixtures.js';
import { answerByPath, Scenario } from './scenario.js';

/** The dump is dated back by this much, so that every wait in it is over whenever it is restored. */
const AGE = '1 day';

async function startRig(teardown) {
  const servers = {};
  teardown.add(await startServers({ provide: (name, value) => Object.assign(servers, { [name]: value }) }));
  const env = {
    PORT: '0',
    DATABASE_URL: servers.postgresUrl,
    TEMPORAL_ADDRESS: servers.temporalAddress,
    HOOKWRIGHT_TASK_QUEUE: 'hookwright',
    HOOKWRIGHT_ADMIN_KEY: randomBytes(16).toString('hex'),
    HOOKWRIGHT_ENCRYPTION_KEY: randomBytes(32).toString('hex'),
    HOOKWRIGHT_ALLOW_NETWORKS: 'loopback',
    HOOKWRIGHT_WORKFLOW_RATE: '8',
  };
  const receiver = await startReceiver(answerByPath);
  teardown.add(receiver.close);
  // An API takes digest addresses only with a mail server set, and never uses it.
  const server = await serve('api', { ...env, SMTP_URL: `smtp://127.0.0.1:${receiver.port}` });
  teardown.add(() => server.stop('SIGKILL'));
  const worker = await serve('worker', env);
  teardown.add(() => worker.stop('SIGKILL'));
  const connection = await Connection.connect({ address: env.TEMPORAL_ADDRESS });
  teardown.add(() => connection.close());
  const database = new pg.Client(env.DATABASE_URL);
  await database.connect();
  teardown.add(() => database.end());
  const sql = async (text, values) => (await database.query(text, values)).rows;
  const api = apiClient(server.url, env.HOOKWRIGHT_ADMIN_KEY);
  return { env, receiver, worker, database, sql, api, temporal: new Client({ connection }) };
}

/** One event a line, without the names of this machine and its processes. */
function historyText(history) {
  const withoutStacks = (key, value) => (key === 'stackTrace' ? undefined : value);
  const { events } = JSON.parse(historyToJSON(history), withoutStacks);
  const text = `{"events":[\n${events.map((event) => JSON.stringify(event)).join(',\n')}\n]}\n`;
  const payloads = [...text.matchAll(/"data":"([^"]*)"/g)].map(([, data]) => atob(data));
  requireNoTraceOfMachine(payloads.join());
  return text.replaceAll(`@${hostname()}`, '@host');
}

function requireNoTraceOfMachine(text) {
  for (const trace of [PACKAGE_ROOT, `${tmpdir()}/`, `@${hostname()}"`]) {
    assert(trace === '@host"' || !text.includes(trace), `A fixture would hold ${trace}`);
  }
}

async function record(rig) {
  const { api, env, sql, temporal } = rig;
  const files = {};
  const scenario = new Scenario(rig, async (name, workflowId, runId) => {
    files[`histories/${name}.json`] = historyText(
      await temporal.workflow.getHandle(workflowId, runId).fetchHistory(),
    );
    console.log(`Recorded ${name}`);
  });
  const { key: viewerKey } = await api.ok('POST', '/v1/api-keys', { name: 'fixture', role: 'viewer' });
  await scenario.whileWorking();
  await rig.worker.stop('SIGKILL');
  await scenario.afterWorkerDied();

  // A delivery is reserved only until its workflow comes for it.
  const unused = await sql(
    `select unnest(enum_range(null::queue_state)) except select state from queue except select 'reserved'`,
  );
  const dump = await dumpDatabase(rig.database, AGE);
  // The API keeps that one empty.
  const empty = dump.emptyTables.filter((name) => name !== 'tally_changes');
  assert.deepEqual([...unused, ...empty], [], 'scenario.ts must fill every state and table');
  const deliveries = await sql(
    `select d.id, d.status, d.attempt_count as "attemptCount", d.event_id as "eventId", e.data,
            substring(w.url from '/\\d+/\\w+$') as path
     from delivery_states d join events e on e.id = d.event_id join webhooks w on w.id = d.webhook_id order by d.seq`,
  );
  const facts = {
    encryptionKey: env.HOOKWRIGHT_ENCRYPTION_KEY,
    viewerKey,
    secrets: scenario.secrets,
    deliveries,
  };
  files['database.sql'] = dump.sql.replaceAll(`127.0.0.1:${rig.receiver.port}`, SUBSCRIBER);
  files['database.json'] = `${JSON.stringify(facts, null, 1)}\n`;
  files['openapi.json'] = `${JSON.stringify(await api.ok('GET', '/openapi.json'))}\n`;
  files['outbox.sql'] = OUTBOX_SCHEMA;
  return files;
}

if (VERSION in RELEASES) {
  console.error(
    `${VERSION} has been released, so its fixtures must stay as they are. Raise the version first.`,
  );
  process.exit(1);
}
const teardown = new Teardown();
const files = await startRig(teardown).then(record).finally(teardown.run);
for (const text of Object.values(files)) requireNoTraceOfMachine(text);
const folder = join(FIXTURES, VERSION);
await rm(folder, { recursive: true, force: true });
await mkdir(join(folder, 'histories'), { recursive: true });
for (const [name, text] of Object.entries(files)) await writeFile(join(folder, name), text);
console.log(`Wrote ${Object.keys(files).length} files to test/fixtures/${VERSION}`);
