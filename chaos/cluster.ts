import { randomBytes } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import pg from 'pg';
import { freePort } from '../src/embedded/ports.js';
import { apiClient } from '../test/support/api.js';
import { member } from './member.js';
import { outsideTemporal } from './outside-temporal.js';
import { breakablePostgres, breakableTemporal } from './servers.js';

/**
 * PostgreSQL, Temporal, and `size` API and worker processes that reach them through forwarders. Data and logs go to
 * `folder`. Whatever is started is added to `teardown`. Given `outside`, it uses that Temporal and starts none.
 */
export async function startCluster({ folder, size, teardown, outside }) {
  const taskQueue = `chaos-${randomBytes(4).toString('hex')}`;
  const namespace = outside?.namespace ?? 'default';
  const postgres = await breakablePostgres(folder);
  teardown.add(postgres.close);
  const temporal = outside
    ? await outsideTemporal({ ...outside, taskQueue })
    : await breakableTemporal(folder);
  teardown.add(temporal.close);

  const env = {
    DATABASE_URL: Object.assign(new URL(postgres.url), { port: postgres.forwarder.port }).href,
    TEMPORAL_ADDRESS: `127.0.0.1:${temporal.forwarder.port}`,
    TEMPORAL_NAMESPACE: namespace,
    HOOKWRIGHT_TASK_QUEUE: taskQueue,
    HOOKWRIGHT_ADMIN_KEY: randomBytes(24).toString('hex'),
    HOOKWRIGHT_ENCRYPTION_KEY: randomBytes(32).toString('hex'),
    HOOKWRIGHT_ALLOW_NETWORKS: 'loopback',
    // Low, so that a small load travels both in bursts and in single workflows.
    HOOKWRIGHT_WORKFLOW_RATE: '4',
  };
  const complaints = [];
  const complain = (text) => complaints.push(text);
  function add(role, number, more) {
    const name = `${role}-${number}`;
    const command = { args: ['serve', '--role', role], ready: /Hookwright is ready/ };
    const added = member({ name, ...command, env: { ...env, ...more }, folder, complain });
    teardown.add(added.close);
    return added;
  }
  const apis = [];
  const workers = [];
  for (let number = 1; number <= size; number++) {
    apis.push(add('api', number, { PORT: String(await freePort()) }));
    workers.push(add('worker', number));
  }
  await Promise.all([...apis, ...workers].map((each) => each.start()));

  const pool = new pg.Pool({ connectionString: postgres.url, max: 1 }).on('error', () => {});
  const connection = Connection.lazy({ address: temporal.address });
  teardown.add(() => Promise.all([pool.end(), connection.close()]));
  return {
    postgres,
    temporal,
    apis,
    workers,
    complaints,
    complain,
    adminKey: env.HOOKWRIGHT_ADMIN_KEY,
    api: apiClient(apis[0].url, env.HOOKWRIGHT_ADMIN_KEY),
    taskQueue,
    workflows: new Client({ connection, namespace }).workflow,
    sql: async (text, values) => (await pool.query(text, values)).rows,
  };
}
