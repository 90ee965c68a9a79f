import { fork, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { Pool } from 'undici';
import { Teardown } from '../src/app/teardown.js';
import { startTemporal } from '../src/embedded/temporal.js';
import { watchUsage } from './usage.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const SECRET = `whsec_${randomBytes(32).toString('base64')}`;
const ADMIN_KEY = randomBytes(16).toString('hex');
const HOOKWRIGHT = [here('../dist/src/cli/main.js'), 'serve'];
const ROUND_LIMIT_MS = 30 * 60_000;

/** graphile-worker's first retry delay, which cannot be set. */
const RETRY_MS = 2718;

export const SENDERS = {
  hookwright: { title: 'Hookwright', args: HOOKWRIGHT, temporal: true },
  ungrouped: {
    title: 'Hookwright, grouping off',
    args: HOOKWRIGHT,
    env: { HOOKWRIGHT_BURST_GROUPING: 'off' },
    temporal: true,
    workflowEach: true,
  },
  queue: { title: 'Queue sender', args: [here('processes/queue.js')] },
  plain: {
    title: 'Plain Temporal sender',
    args: [here('processes/plain-temporal.js')],
    temporal: true,
    workflowEach: true,
  },
  floor: { title: 'Floor', args: [here('processes/floor.js')] },
};

const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
});

/** Returns a promise that rejects if the child ends before its time. */
function own(teardown, child, name) {
  const exited = once(child, 'exit');
  children.add(child);
  teardown.add(() => children.delete(child) && child.kill('SIGKILL') && exited);
  return new Promise((_, reject) =>
    exited.then(() => children.has(child) && reject(new Error(`${name} has ended`))),
  );
}

async function connect(teardown, url) {
  const client = new pg.Client(url);
  await client.connect();
  teardown.add(() => client.end());
  return client;
}

function readyUrl(child) {
  return new Promise((resolve) => {
    createInterface(child.stdout).on('line', (line) => {
      if (line.includes('ready"')) resolve(JSON.parse(line).url);
      else if (line.includes('"level":"error"')) console.error(line);
    });
  });
}

/** One sender with an empty database, an empty Temporal if it needs one, and a receiver. */
export function startRig({ postgres, folder }, senderName) {
  const sender = SENDERS[senderName];
  return Teardown.around(async (teardown) => {
    const name = `bench_${randomBytes(4).toString('hex')}`;
    const admin = await connect(teardown, postgres.url);
    await admin.query(`create database ${name}`);
    teardown.add(() => admin.query(`drop database ${name} with (force)`));
    const databaseUrl = Object.assign(new URL(postgres.url), { pathname: name }).href;
    const db = await connect(teardown, databaseUrl);
    const dataDir = await mkdtemp(join(folder, 'temporal-'));
    const temporal =
      sender.temporal &&
      (await startTemporal({ dataDir, ui: false, binary: process.env.HOOKWRIGHT_TEMPORAL_BIN }));
    if (temporal) teardown.add(temporal.stop);

    const receiver = fork(here('processes/receiver.js'), { env: { SECRET }, execArgv: [] });
    const receiverEnded = own(teardown, receiver, 'The receiver');
    const [{ port }] = await once(receiver, 'message');
    const env = {
      SECRET,
      RETRY_MS,
      QUEUE_CONCURRENCY: process.env.QUEUE_CONCURRENCY,
      PORT: '0',
      DATABASE_URL: databaseUrl,
      TEMPORAL_ADDRESS: temporal?.address,
      HOOKWRIGHT_ADMIN_KEY: ADMIN_KEY,
      HOOKWRIGHT_ENCRYPTION_KEY: randomBytes(32).toString('hex'),
      HOOKWRIGHT_ALLOW_NETWORKS: 'loopback',
      ...sender.env,
    };
    const child = spawn(process.execPath, sender.args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
    const unlessEnded = (work) => Promise.race([work, receiverEnded, senderEnded]);
    const senderEnded = own(teardown, child, sender.title);
    const http = new Pool(await unlessEnded(readyUrl(child)), { connections: 32 });
    teardown.add(() => http.destroy());

    async function call(method, path, body) {
      const headers = { authorization: `Bearer ${ADMIN_KEY}`, 'content-type': 'application/json' };
      const response = await http.request({ method, path, headers, body });
      const text = await response.body.text();
      if (response.statusCode >= 300) throw new Error(`${path} answered ${response.statusCode}: ${text}`);
      return text;
    }

    return {
      sender,
      db,
      call,
      close: teardown.run,
      async addWebhook(path, fields) {
        const webhook = {
          url: `http://127.0.0.1:${port}${path}`,
          secret: SECRET,
          retry: { delays: [`${RETRY_MS}ms`] },
        };
        return JSON.parse(await call('POST', '/v1/webhooks', JSON.stringify({ ...webhook, ...fields })));
      },
      /** Times `publish` from its start until the receiver has verified `expect` different deliveries. */
      async round(expect, publish) {
        receiver.send({ expect });
        await once(receiver, 'message');
        const pids = {
          sender: child.pid,
          postgres: postgres.pid,
          temporal: temporal?.pid,
          receiver: receiver.pid,
          publisher: process.pid,
        };
        const usage = watchUsage(pids);
        const startedAt = nowMs();
        const received = once(receiver, 'message', { signal: AbortSignal.timeout(ROUND_LIMIT_MS) });
        const [[{ finishedAt, ...seen }], publishedAt] = await unlessEnded(
          Promise.all([received, publish().then(nowMs)]),
        );
        const seconds = (finishedAt - startedAt) / 1000;
        return {
          deliveries: expect,
          seconds,
          rate: expect / seconds,
          lagMs: finishedAt - publishedAt,
          ...seen,
          ...usage(),
        };
      },
    };
  });
}

/** The same clock in every process on the machine. */
export const nowMs = () => Number(process.hrtime.bigint()) / 1e6;
