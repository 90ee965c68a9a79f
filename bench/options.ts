import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { CHARTED_LOADS, COMPARED } from './chart/panels.js';
import { LOADS } from './loads/index.js';
import { readSaved } from './saved.js';
import { OWN_CLI, SENDERS } from './senders.js';

/** The failure loads, and the two that their targets are measured against. */
const QUICK = {
  loads: [
    'steady',
    'burst',
    'providers',
    'outage',
    'fleet',
    'blip',
    'scheduled',
    'ordered',
    'crowd',
    'backup',
    'long-outage',
  ],
  runs: 1,
  scale: 0.25,
};

function positive(text) {
  const value = Number(text);
  if (!(value > 0 && Number.isFinite(value))) throw new InvalidArgumentError('It must be a number above 0.');
  return value;
}

function existingFile(path) {
  if (!existsSync(path)) throw new InvalidArgumentError('There is no such file.');
  return resolve(path);
}

function inExistingFolder(path) {
  if (!existsSync(dirname(path))) throw new InvalidArgumentError('There is no such folder.');
  return path;
}

function withQuickDefaults(command) {
  const notGiven = Object.entries(QUICK).filter(([name]) => command.getOptionValueSource(name) === 'default');
  return { ...command.opts(), ...Object.fromEntries(notGiven) };
}

function checkChartable(options, saved) {
  const sendersOf = (load) => {
    if (saved) return Object.keys(saved.results[load] ?? {});
    return options.loads.includes(load) ? sendersFor(load, options) : [];
  };
  if (CHARTED_LOADS.some((load) => COMPARED.every((name) => sendersOf(load).includes(name)))) return;
  throw new Error(
    `A chart needs the senders ${COMPARED.join(' and ')}, and one of these loads: ${CHARTED_LOADS.join(', ')}.`,
  );
}

/** With --from, `saved` is what its files hold. */
export function readOptions() {
  const command = new Command('npm run bench --')
    .description(
      'Measures Hookwright beside a job queue, a plain Temporal sender and a sender that stores nothing.',
    )
    .addOption(
      new Option('--loads <names...>').choices(Object.keys(LOADS)).default(Object.keys(LOADS), 'all'),
    )
    .addOption(new Option('--senders <names...>', '(default: all)').choices(Object.keys(SENDERS)))
    .option('--runs <count>', 'the runs to take the median of', positive, 3)
    .option('--scale <factor>', 'multiplies the size of every load', positive, 1)
    .option('--quick', 'one run of the failure loads at a quarter of their size, in under ten minutes')
    .option('--full', 'give the slow senders the full loads too, which takes hours')
    .option('--time-limit <seconds>', "for each run, in place of the load's own", positive)
    .option('--temporal <host:port>', 'use this Temporal in place of an embedded one')
    .option('--namespace <name>', "Temporal's namespace", 'default')
    .addOption(
      new Option('--cli <path>', "run this build's dist/src/cli/main.js as Hookwright")
        .argParser(existingFile)
        .default(OWN_CLI, 'this one'),
    )
    .option('--baseline <path>', "also run this earlier build's dist/src/cli/main.js", existingFile)
    .option('--node-flags <flags>', 'for the sender alone, such as --cpu-prof; NODE_OPTIONS is passed on too')
    .option('--json <file>', 'write the figures of every run there')
    .option('--chart <file>', 'draw Hookwright beside the queue sender there, as SVG', inExistingFolder)
    .addOption(
      new Option(
        '--from <files...>',
        'measure nothing, and report what --json saved; a later file’s load wins',
      ).conflicts(['loads', 'senders', 'runs', 'scale', 'quick', 'full', 'json', 'baseline']),
    )
    .parse();
  const options = command.opts().quick ? withQuickDefaults(command) : command.opts();
  try {
    if (options.senders?.includes('baseline') && !options.baseline) {
      throw new Error('The sender baseline needs --baseline <path>.');
    }
    const saved = options.from && readSaved(options.from);
    if (options.chart) checkChartable(options, saved);
    return { ...options, saved };
  } catch (error) {
    return command.error(`error: ${error.message}`);
  }
}

export function sendersFor(loadName, { senders, quick, baseline }) {
  // Of the quick loads only the outage is judged against the queue sender in the same load.
  const quickSenders = loadName === 'outage' ? ['hookwright', 'queue'] : ['hookwright'];
  const chosen = new Set(senders ?? (quick ? quickSenders : Object.keys(SENDERS)));
  // The latency targets of other loads are multiples of this one.
  if (loadName === 'steady' && chosen.has('hookwright')) chosen.add('queue');
  return LOADS[loadName].senders.filter((name) => (name === 'baseline' ? baseline : chosen.has(name)));
}
