import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { startPostgres } from '../src/embedded/postgres.js';
import { drawChart } from './chart/draw.js';
import { LOADS } from './loads/index.js';
import { measure } from './measure.js';
import { readOptions, sendersFor } from './options.js';
import { failuresOf, number, resultTable, sweepTable, targetTable } from './report.js';

function printTables(heading, results) {
  console.log(`\n${heading}. For each process: CPU time, peak memory.\n`);
  const tables = [resultTable(results), results.sweep && sweepTable(results.sweep), targetTable(results)];
  console.log(tables.filter(Boolean).join('\n\n'));
}

async function measureLoads(options) {
  const machine = `${cpus().length} cores (${cpus()[0]?.model}), ${number(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`;
  const results = {};
  const save = () =>
    options.json && writeFile(options.json, JSON.stringify({ machine, options, results }, null, 2));

  // A path that cannot be written is better found now than after the first load.
  await save();
  process.on('SIGINT', () => process.exit(130));
  const folder = await mkdtemp(join(tmpdir(), 'hookwright-bench-'));
  const postgres = await startPostgres({ dataDir: folder, progress: console.error });
  try {
    for (const [index, name] of options.loads.entries()) {
      console.error(`[${index + 1}/${options.loads.length}] ${name}: ${LOADS[name].title}`);
      results[name] = {};
      for (const sender of sendersFor(name, options)) {
        results[name][sender] = await measure({ postgres, folder }, LOADS[name], sender, options);
        await save();
      }
    }
  } finally {
    const scale = options.scale === 1 ? '' : `, at ${options.scale} times the stated sizes`;
    printTables(`${machine}; median of ${options.runs}${scale}`, results);
    await postgres.stop();
    await rm(folder, { recursive: true, force: true });
  }
  return { machine, results };
}

const options = readOptions();
const { machine, results } = options.saved ?? (await measureLoads(options));
if (options.saved) printTables(machine, results);
if (options.chart) await writeFile(options.chart, drawChart({ machine, results }));

const failures = failuresOf(results);
if (failures.length > 0) {
  console.error(`\n${failures.join('\n')}`);
  process.exitCode = 1;
}
