import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { Teardown } from '../src/app/teardown.js';
import { inflictFaults } from './faults.js';
import { summaryOf } from './summary.js';
import { runTrial } from './trial.js';

const FULL = {
  deliveries: 100_000,
  deliveriesPerSecond: 300,
  delaysMs: [2000, 4000, 8000],
  rounds: 4,
  holdMs: [1000, 12_000],
  gapMs: [1000, 3000],
  // The second is under way when Temporal's store is deleted.
  outagesAt: [0.2, 0.48],
  outageMs: 30_000,
  hangTimeoutMs: 3000,
  aheadMs: [500, 20_000],
  crowdEvery: 5000,
  outboxLoad: { rowsPerSecond: 30, lateMs: [5000, 45_000] },
};
const SHORT = {
  deliveries: 3000,
  deliveriesPerSecond: 100,
  delaysMs: [1000, 2000],
  rounds: 1,
  holdMs: [1000, 2000],
  gapMs: [300, 900],
  outagesAt: [0.4],
  outageMs: 6000,
  hangTimeoutMs: 3000,
  aheadMs: [500, 5000],
  crowdEvery: 4000,
  outboxLoad: { rowsPerSecond: 20, lateMs: [3000, 10_000] },
};

function wholeNumber(text) {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

function hostAndPort(text) {
  const [, host, port] = /^([^\s/]+):(\d{1,5})$/.exec(text) ?? [];
  if (!host || Number(port) > 65_535) throw new InvalidArgumentError('It must be like localhost:7233.');
  return { host, port: Number(port) };
}

/** Deletes an acknowledged delivery behind the engine's back, before it is due. */
async function plantLoss(cluster, traffic) {
  const deliverAt = new Date(Date.now() + 3_600_000);
  await traffic.publish([{ id: 'planted', type: 'refund.created', tenant: 'north', data: '{}', deliverAt }]);
  for (const table of ['queue', 'deliveries'])
    await cluster.sql(`delete from ${table} where event_id = 'planted'`);
}

const command = new Command('npm run chaos --')
  .description('Breaks a local Hookwright cluster under load, and checks that nothing was lost.')
  .option('--short', 'every kind of fault once, under a light load')
  .option('--seed <number>', 'chooses the events and the faults', wholeNumber, 1)
  .option('--plant-loss', 'lose one delivery on purpose, to see the check fail')
  .option('--temporal <host:port>', 'use this Temporal, without TLS, instead of starting one', hostAndPort)
  .option('--namespace <name>', 'the namespace to use there (default: "default")')
  .parse();
const options = command.opts();
if (options.namespace && !options.temporal) command.error('error: --namespace needs --temporal');

const { seed } = options;
const outside = options.temporal && { ...options.temporal, namespace: options.namespace ?? 'default' };
const plan = { ...(options.short ? SHORT : FULL), seed, outside };
const folder = await mkdtemp(join(tmpdir(), 'hookwright-chaos-'));
const teardown = new Teardown();
const startedAt = Date.now();
const elapsed = () => Math.round((Date.now() - startedAt) / 1000);

const interrupted = new Promise((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve(130));
});
const crashed = new Promise((_, reject) => process.on('uncaughtException', reject));

async function run() {
  console.log(
    `Starting PostgreSQL, ${outside ? '' : 'Temporal, '}two APIs, two workers, an outbox and two relays`,
  );
  let promised = [];
  const announce = (text) =>
    console.log(`${String(elapsed()).padStart(4)} s ${String(promised.length).padStart(7)}  ${text}`);
  const result = await runTrial(
    { ...plan, folder, teardown, announce },
    async (cluster, traffic, subscribers) => {
      promised = traffic.promised;
      if (options.plantLoss) await plantLoss(cluster, traffic);
      const faults = await inflictFaults(cluster, subscribers, { ...plan, announce });
      announce('no more faults');
      return faults;
    },
  );
  await writeFile(join(folder, 'result.json'), JSON.stringify(result, null, 2));
  console.log(summaryOf(result, { seed, outside, seconds: elapsed() }));
  return result.violations.length === 0 ? 0 : 1;
}

const code = await Promise.race([run(), interrupted, crashed]).catch((error) => {
  console.error(error);
  return 1;
});
await teardown.run();
if (code === 1) console.log(`The logs and the data are in ${folder}`);
else await rm(folder, { recursive: true, force: true, maxRetries: 5 });
process.exit(code);
