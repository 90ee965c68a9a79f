import { QUERIES } from './loads/history.js';
import { HOUR_MS } from './loads/long-outage.js';
import { RETRY_MS } from './loads/policy.js';
import { LAST_ATTEMPT_AFTER_MS } from './loads/providers.js';
import { atRate, SWEEP_RATES } from './loads/sweep.js';
import { RATE_LIMIT } from './loads/throughput.js';

/** A way to work a figure out. `of(load, figure, sender)` reads a result, and Hookwright's unless told. */
const figure =
  (load, name, unit = 1) =>
  (of) =>
    of(load, name) / unit;
const percentOf = (load, name, whole) => figure(load, name, whole / 100);
const against = (sender, load, name) => (of) => of(load, name) / of(load, name, sender);
const over =
  (base, load, name, baseName = name) =>
  (of) =>
    of(load, name) / of(base, baseName);
const overBatches = (load) => over(load, load, 'rate', 'batchRate');
/** Not over Hookwright's own steady latency, since a slow one would make these targets easier. */
const overSteadyQueue =
  (load, name, steadyName = name) =>
  (of) =>
    of(load, name) / of('steady', steadyName, 'queue');
const worstOfSweep = (name) => (of) => {
  const rates = SWEEP_RATES.filter((rate) => rate >= 20);
  const ratios = rates.map((rate) => against('queue', 'sweep', atRate(name, rate))(of));
  const worst = Math.max(...ratios);
  return [worst, ` at ${rates[ratios.indexOf(worst)]} a second`];
};
const fleetLateness = (title, load) => [
  [
    `${title}: p99 lateness after a refusal, % of the delay`,
    percentOf(load, 'retryLateMs', RETRY_MS),
    '≤',
    20,
  ],
  [
    `${title}: p99 lateness after a timeout, % of the delay`,
    percentOf(load, 'timeoutRetryLateMs', RETRY_MS),
    '≤',
    20,
  ],
];

/** Each is [what, how it is worked out, comparison, bound]. A figure can come as [figure, where it was found]. */
const TARGETS = [
  ['Burst ÷ queue sender', against('queue', 'burst', 'rate'), '≥', 2],
  ['Burst ÷ baseline', against('baseline', 'burst', 'rate'), '≥', 1.5],
  ['Fan-out ÷ queue sender', against('queue', 'fanout', 'rate'), '≥', 2],
  ['Single publishes ÷ queue sender', against('queue', 'singles', 'rate'), '≥', 1],
  [
    'Burst with grouping off ÷ plain Temporal',
    (of) => of('burst', 'rate', 'ungrouped') / of('burst', 'rate', 'plain'),
    '≥',
    2,
  ],
  ['Steady p50 ÷ plain Temporal', against('plain', 'steady', 'p50'), '≤', 0.5],
  ['Steady p99 ÷ plain Temporal', against('plain', 'steady', 'p99'), '≤', 1],
  ['Steady backlog: seconds from last publish to last receipt', figure('steady', 'lagMs', 1000), '≤', 1],
  ['Light: p50 ÷ baseline', against('baseline', 'light', 'p50'), '≤', 1],
  ['Light: cores ÷ baseline', against('baseline', 'light', 'cores'), '≤', 1],
  ['Sweep from 20 a second: worst p50 ÷ queue sender', worstOfSweep('p50'), '≤', 1.5],
  ['Sweep from 20 a second: worst p99 ÷ queue sender', worstOfSweep('p99'), '≤', 3],
  ['Sweep from 20 a second: worst cores ÷ queue sender', worstOfSweep('cores'), '≤', 1.25],
  ['Ten times the burst: rate ÷ burst’s', over('burst', 'large', 'rate'), '≥', 0.8],
  ['Ten times the burst: peak memory ÷ burst’s', over('burst', 'large', 'senderMemory'), '≤', 1.25],
  ['Ten times the burst: peak memory in MB', figure('large', 'senderMemory'), '≤', 700],
  [
    'Healthy p99 beside hanging webhooks ÷ queue sender’s steady',
    overSteadyQueue('isolation', 'p99'),
    '≤',
    3,
  ],
  ['Paced: % off the rate limit', (of) => Math.abs(of('paced', 'rate') / RATE_LIMIT - 1) * 100, '≤', 10],
  ...Object.entries(QUERIES).map(([name, title]) => [
    `1,000,000 stored ÷ 10,000: ${title}`,
    over('history', 'long-history', name),
    '≤',
    2,
  ]),
  [
    'Providers: fourth attempt’s p99 lateness, % of 35 s',
    percentOf('providers', 'lastAttemptLateMs', LAST_ATTEMPT_AFTER_MS),
    '≤',
    5,
  ],
  ['Outage ÷ queue sender', against('queue', 'outage', 'rate'), '≥', 1.5],
  ['Outage: p99 lateness, % of the delay', percentOf('outage', 'retryLateMs', RETRY_MS), '≤', 20],
  ['Outage: healthy p99 ÷ queue sender’s steady', overSteadyQueue('outage', 'p99'), '≤', 8],
  ['Fleet: healthy p50 ÷ queue sender’s steady', overSteadyQueue('fleet', 'p50'), '≤', 3],
  ['Fleet: healthy p99 ÷ queue sender’s steady', overSteadyQueue('fleet', 'p99'), '≤', 5],
  ...fleetLateness('Fleet', 'fleet'),
  ['HTTPS fleet: healthy p50 ÷ queue sender’s steady', overSteadyQueue('https-fleet', 'p50'), '≤', 3],
  ['HTTPS fleet: healthy p99 ÷ queue sender', against('queue', 'https-fleet', 'p99'), '≤', 1],
  ...fleetLateness('HTTPS fleet', 'https-fleet'),
  [
    'HTTPS fleet: the 202’s p99 ÷ that with no subscribers',
    over('https-fleet', 'https-fleet', 'answerP99', 'unsubscribedAnswerP99'),
    '≤',
    5,
  ],
  [
    'Blip: the next event’s longest wait ÷ queue sender’s steady p99',
    overSteadyQueue('blip', 'longestWaitMs', 'p99'),
    '≤',
    5,
  ],
  ['Scheduled ÷ burst', over('burst', 'scheduled', 'rate'), '≥', 0.7],
  ['Ordered ÷ burst', over('burst', 'ordered', 'rate'), '≥', 0.06],
  ['Crowd: healthy p50 ÷ queue sender’s steady', overSteadyQueue('crowd', 'p50'), '≤', 1.5],
  ['Import: healthy p99 ÷ queue sender’s steady', overSteadyQueue('import', 'p99'), '≤', 3],
  [
    'Import: peak memory ÷ that for a fifth as many',
    over('import', 'import', 'commandMemory', 'smallCommandMemory'),
    '≤',
    1.25,
  ],
  ['Search: healthy p99 ÷ queue sender’s steady', overSteadyQueue('search', 'p99'), '≤', 3],
  ['Backup: p50 ÷ queue sender’s steady', overSteadyQueue('backup', 'p50'), '≤', 2],
  ['Long outage: healthy p99 ÷ queue sender’s steady', overSteadyQueue('long-outage', 'p99'), '≤', 3],
  ['Long outage: p99 lateness, % of the hour', percentOf('long-outage', 'retryLateMs', HOUR_MS), '≤', 1],
  ['Long outage: peak memory in MB', figure('long-outage', 'senderMemory'), '≤', 700],
  ['Long outage: most workflows running', figure('long-outage', 'runningWorkflows'), '≤', 1000],
  [
    'Long outage: seconds from a restart to its first request',
    figure('long-outage', 'restartMs', 1000),
    '≤',
    10,
  ],
  ['Relay ÷ batch route, until accepted', overBatches('relay'), '≥', 0.7],
  ['Relay ÷ batch route, until received', overBatches('relay-burst'), '≥', 0.7],
  ['Relay ÷ batch route, until received, with ordering keys', overBatches('relay-ordered'), '≥', 0.7],
  [
    'Relay’s backlog: peak memory ÷ that for a tenth as many',
    over('relay-backlog', 'relay-backlog', 'relayMemory', 'smallRelayMemory'),
    '≤',
    1.25,
  ],
];

/** Leaves out the targets whose loads were not run. One whose load failed has NaN, and is not met. */
export function judgeTargets(results) {
  return TARGETS.flatMap(([what, workOut, comparison, bound]) => {
    let wasRun = true;
    const of = (load, name, sender = 'hookwright') => {
      const result = results[load]?.[sender];
      wasRun &&= result !== undefined;
      return result?.figures?.[name] ?? Number.NaN;
    };
    const [measured, where = ''] = [workOut(of)].flat();
    const isMet = comparison === '≥' ? measured >= bound : measured <= bound;
    return wasRun ? [{ what, target: `${comparison} ${bound}`, measured, where, isMet }] : [];
  });
}
