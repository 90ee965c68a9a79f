import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Teardown } from '../src/app/teardown.js';
import { certifyLoopback } from './certificate.js';
import { trackFlows } from './flows.js';
import { nowMs } from './processes/clock.js';
import { startReceiver } from './receiver.js';
import { printedSchema, startRelay } from './relay.js';
import { SENDERS, spawnMigrate, spawnSender } from './senders.js';
import { openTemporal } from './temporal.js';
import { watchUsage } from './usage.js';
import { webhookMaker } from './webhooks.js';

/** Long enough for the receiver to read what a killed sender had already written. */
const DRAIN_MS = 250;

const uniqueName = () => `bench_${randomBytes(4).toString('hex')}`;

async function connect(teardown, url) {
  const client = new pg.Client(url);
  await client.connect();
  teardown.add(() => client.end());
  return client;
}

async function createDatabase(teardown, serverUrl, name) {
  const admin = await connect(teardown, serverUrl);
  await admin.query(`create database ${name}`);
  teardown.add(() => admin.query(`drop database ${name} with (force)`));
  return Object.assign(new URL(serverUrl), { pathname: name }).href;
}

/** One sender with an empty database, a Temporal if it needs one, and a receiver. */
export function startRig({ postgres, folder }, options, senderName, { queue = {}, https = false }) {
  const sender = SENDERS[senderName];
  return Teardown.around(async (teardown) => {
    const faults = new AbortController();
    const onFault = (message) => faults.abort(new Error(message));
    const name = uniqueName();
    const databaseUrl = await createDatabase(teardown, postgres.url, name);
    const temporal = sender.temporal ? await openTemporal(teardown, folder, options, name) : undefined;
    const receiver = await startReceiver(teardown, onFault);
    const flows = trackFlows(receiver);
    const certificate = https ? await certifyLoopback(join(folder, `${name}.pem`)) : undefined;
    const env = {
      QUEUE_CONCURRENCY: process.env.QUEUE_CONCURRENCY ?? queue.concurrency,
      QUEUE_POLL_MS: queue.pollMs,
      PORT: '0',
      DATABASE_URL: databaseUrl,
      HOOKWRIGHT_ADMIN_KEY: randomBytes(16).toString('hex'),
      HOOKWRIGHT_ENCRYPTION_KEY: randomBytes(32).toString('hex'),
      HOOKWRIGHT_ALLOW_NETWORKS: 'loopback',
      NODE_EXTRA_CA_CERTS: certificate?.authorityFile,
      ...temporal?.env,
    };
    const db = await connect(teardown, databaseUrl);
    let running = spawnSender(sender, options, env, onFault);
    teardown.add(() => running.stop());
    const call = (method, path, body?) => running.call(method, path, body);

    return {
      sender,
      temporal,
      call,
      folder,
      command: (...args) => running.command(args),
      ready: running.ready,
      db,
      connect: () => connect(teardown, databaseUrl),
      async addDatabase() {
        const url = await createDatabase(teardown, postgres.url, uniqueName());
        return { url, connect: () => connect(teardown, url) };
      },
      migrate: (url) => spawnMigrate(options.cli, url),
      outboxSchema: () => printedSchema(options.cli),
      startRelay: async (url) =>
        startRelay(
          teardown,
          options.cli,
          { ...(await running.access()), HOOKWRIGHT_OUTBOX_URL: url },
          onFault,
        ),
      close: teardown.run,
      openFlow: flows.open,
      addHttpsOrigins: (count) => receiver.ask('addHttpsOrigins', { count, ...certificate.server }),
      countContacted: (origins) => receiver.ask('countContacted', origins),
      addWebhooks: webhookMaker(receiver, sender, call),
      watchUsage: () =>
        watchUsage({
          sender: running.pid,
          postgres: postgres.pid,
          ...(temporal && { temporal: temporal.pid }),
          receiver: receiver.pid,
          publisher: process.pid,
        }),
      /** Kills the sender, and returns the milliseconds from starting another to its first request. */
      async restart() {
        await running.kill();
        await sleep(DRAIN_MS);
        const requested = receiver.ask('nextRequest');
        const startedAt = nowMs();
        running = spawnSender(sender, options, env, onFault);
        const [requestedAt] = await Promise.all([requested, running.ready]);
        return requestedAt - startedAt;
      },
      /** Fails at the first wrong request, when a process ends, or when the time is up. */
      async within(seconds, work) {
        faults.signal.throwIfAborted();
        const timer = setTimeout(async () => {
          onFault(`Not finished after ${seconds} s. Missing: ${await flows.describeMissing()}`);
        }, seconds * 1000);
        const faulted = new Promise((_, reject) => {
          faults.signal.onabort = () => reject(faults.signal.reason);
        });
        return Promise.race([work(), faulted]).finally(() => clearTimeout(timer));
      },
    };
  });
}
