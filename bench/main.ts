import { mkdtemp, rm } from 'node:fs/promises';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command, Option } from 'commander';
import { startPostgres } from '../src/embedded/postgres.js';
import { LOADS } from './loads.js';
import { headline, number, resultTable, targetTable } from './report.js';
import { SENDERS, startRig } from './rig.js';
import { medians } from './statistics.js';

/** Lets a sender finish its bookkeeping, so that one run does not pay for the one before. */
const SETTLE_MS = 1000;

const options = new Command('npm run bench --')
  .description(
    'Measures Hookwright beside a job queue, a plain Temporal sender and a sender that stores nothing.',
  )
  .addOption(new Option('--loads <names...>').choices(Object.keys(LOADS)).default(Object.keys(LOADS), 'all'))
  .addOption(
    new Option('--senders <names...>').choices(Object.keys(SENDERS)).default(Object.keys(SENDERS), 'all'),
  )
  .option('--runs <count>', 'the runs to take the median of', Number, 3)
  .option(
    '--full',
    'give the senders with a workflow for every delivery the full loads too, which takes hours',
  )
  .parse()
  .opts();

async function measure(servers, load, senderName) {
  const rig = await startRig(servers, senderName);
  try {
    const size = (rig.sender.workflowEach && !options.full && load.smallSize) || load.size;
    const prepared = await load.prepare(rig);
    const warmUpSize = load.warmUpSize ?? Math.ceil(size / 5);
    if (warmUpSize !== 0) await load.run(rig, warmUpSize, prepared);
    const runs = [];
    while (runs.length < (load.once ? 1 : options.runs)) {
      await sleep(SETTLE_MS);
      const figures = await load.run(rig, size, prepared);
      const duplicates = figures.duplicates ? `, ${figures.duplicates} duplicates` : '';
      console.error(`  ${rig.sender.title}, run ${runs.push(figures)}: ${headline(figures)}${duplicates}`);
    }
    return medians(runs);
  } finally {
    await rig.close();
  }
}

process.on('SIGINT', () => process.exit(130));
const folder = await mkdtemp(join(tmpdir(), 'hookwright-bench-'));
const postgres = await startPostgres({ dataDir: folder, progress: console.error });
const results = {};
try {
  for (const [index, name] of options.loads.entries()) {
    console.error(`[${index + 1}/${options.loads.length}] ${LOADS[name].title}`);
    results[name] = {};
    for (const sender of LOADS[name].senders.filter((each) => options.senders.includes(each))) {
      results[name][sender] = await measure({ postgres, folder }, LOADS[name], sender);
    }
  }
} finally {
  const machine = `${cpus().length} cores (${cpus()[0]?.model}), ${number(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`;
  console.log(`\n${machine}; median of ${options.runs}. For each process: CPU time, peak memory.\n`);
  console.log(`${resultTable(results)}\n\n${targetTable(results)}`);
  await postgres.stop();
  await rm(folder, { recursive: true, force: true });
}
