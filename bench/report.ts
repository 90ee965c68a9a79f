import { QUERIES } from './loads/history.js';
import { LOADS } from './loads/index.js';
import { PAGE_TITLES } from './loads/overview.js';
import { SEARCHES } from './loads/search.js';
import { atRate, SWEEP_RATES } from './loads/sweep.js';
import { SENDERS } from './senders.js';
import { judgeTargets } from './targets.js';

const PROCESSES = {
  sender: 'Sender',
  postgres: 'PostgreSQL',
  temporal: 'Temporal',
  receiver: 'Receiver',
  publisher: 'Publisher',
};

export const number = (value, digits = 0) =>
  value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits });

const milliseconds = (title) => (value) => `${title} ${number(value, 1)} ms`;

const PHRASES = {
  rate: (value) => `${number(value)} a second`,
  idleRate: (value) => `idle ${number(value)} a second`,
  batchRate: (value) => `by the batch route ${number(value)} a second`,
  triggerlessRate: (value) => `without the trigger ${number(value)} a second`,
  rowlessRate: (value) => `without the row ${number(value)} a second`,
  p50: milliseconds('p50'),
  p99: milliseconds('p99'),
  cores: (value) => `${number(value, 3)} cores`,
  peakCores: (value) => `at most ${number(value, 3)} cores`,
  cpuMsEach: (value) => `${number(value, 2)} ms of CPU a delivery`,
  answerP99: milliseconds('the 202’s p99'),
  unsubscribedAnswerP99: milliseconds('with no subscribers'),
  idleP50: milliseconds('idle p50'),
  idleP99: milliseconds('idle p99'),
  directP50: milliseconds('published directly p50'),
  directP99: milliseconds('and p99'),
  relayCpu: (value) => `the relay uses ${number(value, 1)} s of CPU`,
  relayMemory: (value) => `peaks at ${number(value)} MB`,
  smallRelayMemory: (value) => `at ${number(value)} MB for a tenth as many`,
  commandSeconds: (value) => `${number(value, 1)} s`,
  commandMemory: (value) => `the command peaks at ${number(value)} MB`,
  smallCommandMemory: (value) => `at ${number(value)} MB for a fifth as many`,
  diskBefore: (value) => `a database of ${number(value)} MB`,
  extraDisk: (value) => `grows by at most ${number(value)} MB`,
  diskAfter: (value) => `and ends at ${number(value)} MB`,
  cutOverSeconds: (value) => `activating takes ${number(value, 1)} s`,
  cutOverP99: milliseconds('with p99'),
  ownWorkflowPercent: (value) => `${number(value)}% in their own workflows`,
  lastAttemptLateMs: milliseconds('fourth attempts late by'),
  retryLateMs: milliseconds('retries late by'),
  timeoutRetryLateMs: milliseconds('after a timeout by'),
  medianWaitMs: milliseconds('the next event waits'),
  longestWaitMs: milliseconds('at most'),
  runningWorkflows: (value) => `at most ${number(value)} workflows running`,
  restartMs: milliseconds('a restart sends after'),
  ...Object.fromEntries(PAGE_TITLES.map((title) => [title, milliseconds(title)])),
  ...Object.fromEntries(Object.entries(QUERIES).map(([name, title]) => [name, milliseconds(title)])),
  ...Object.fromEntries(Object.entries(SEARCHES).map(([name, [title]]) => [name, milliseconds(title)])),
};

/** Each is [heading, digits]. */
const SWEEP_COLUMNS = {
  p50: ['p50, ms', 1],
  p99: ['p99, ms', 1],
  cores: ['Cores', 3],
  senderCores: ['in the sender', 3],
  postgresCores: ['in PostgreSQL', 3],
  temporalCores: ['in Temporal', 3],
};

const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export const headline = (figures) =>
  Object.entries(PHRASES)
    .filter(([name]) => figures[name] !== undefined)
    .map(([name, phrase]) => phrase(figures[name]))
    .join(', ');

const usageOf = (figures, name) =>
  figures[`${name}Cpu`] === undefined
    ? ''
    : `${number(figures[`${name}Cpu`], 1)} s, ${number(figures[`${name}Memory`])} MB`;

export function resultTable(results) {
  const rows = Object.entries(results).flatMap(([load, bySender]) =>
    Object.entries(bySender).map(([sender, { figures = {}, failure }], index) => [
      index === 0 ? LOADS[load].title : '',
      SENDERS[sender].title,
      figures.deliveries ? number(figures.deliveries) : '',
      failure === undefined ? headline(figures) : `**failed**: ${failure}`,
      ...Object.keys(PROCESSES).map((name) => usageOf(figures, name)),
    ]),
  );
  return table(['Load', 'Sender', 'Deliveries', 'Result', ...Object.values(PROCESSES)], rows);
}

export function sweepTable(bySender) {
  const columns = Object.entries(SWEEP_COLUMNS);
  const rows = SWEEP_RATES.flatMap((rate) =>
    Object.entries(bySender).map(([sender, { figures = {} }], index) => [
      index === 0 ? rate : '',
      SENDERS[sender].title,
      ...columns.map(([name, [, digits]]) => {
        const value = figures[atRate(name, rate)];
        return value === undefined ? '' : number(value, digits);
      }),
    ]),
  );
  return table(['Events a second', 'Sender', ...columns.map(([, [heading]]) => heading)], rows);
}

export function targetTable(results) {
  const rows = judgeTargets(results).map(({ what, target, measured, where, isMet }) =>
    Number.isNaN(measured)
      ? [what, target, '', '**no figure**']
      : [what, target, number(measured, measured < 100 ? 2 : 0) + where, isMet ? 'met' : '**missed**'],
  );
  return table(['Figure', 'Target', 'Measured', ''], rows);
}

export const failuresOf = (results) =>
  Object.entries(results).flatMap(([load, bySender]) =>
    Object.entries(bySender)
      .filter(([, { failure }]) => failure !== undefined)
      .map(([sender, { failure }]) => `FAILED ${load}, ${SENDERS[sender].title}: ${failure}`),
  );
