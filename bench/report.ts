import { LOADS, RATE_LIMIT } from './loads.js';
import { SENDERS } from './rig.js';

const PROCESSES = {
  sender: 'Sender',
  postgres: 'PostgreSQL',
  temporal: 'Temporal',
  receiver: 'Receiver',
  publisher: 'Publisher',
};
const QUERIES = {
  publishMs: 'publish',
  statusMs: 'status',
  listMs: 'list',
  listFailedMs: 'list FAILED',
  listWebhookMs: 'list by webhook and type',
  listEventsMs: 'list events',
};

export const number = (value, digits = 0) =>
  value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits });

const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export function headline(figures) {
  if (figures.p50) return `p50 ${number(figures.p50, 1)} ms, p99 ${number(figures.p99, 1)} ms`;
  if (figures.rate) return `${number(figures.rate)} a second`;
  return Object.entries(QUERIES)
    .map(([name, title]) => `${title} ${number(figures[name], 1)} ms`)
    .join(', ');
}

const usageOf = (figures, name) =>
  figures[`${name}Cpu`] === undefined
    ? ''
    : `${number(figures[`${name}Cpu`], 1)} s, ${number(figures[`${name}Memory`])} MB`;

export function resultTable(results) {
  const rows = Object.entries(results).flatMap(([load, bySender]) =>
    Object.entries(bySender).map(([sender, figures], index) => [
      index === 0 ? LOADS[load].title : '',
      SENDERS[sender].title,
      figures.deliveries ? number(figures.deliveries) : '',
      headline(figures),
      ...Object.keys(PROCESSES).map((name) => usageOf(figures, name)),
    ]),
  );
  return table(['Load', 'Sender', 'Deliveries', 'Result', ...Object.values(PROCESSES)], rows);
}

/** Each is [what, figure, comparison, bound]. A figure whose loads were not run is NaN, and is left out. */
function targetsOf(results) {
  const of = (load, sender, figure) => results[load]?.[sender]?.[figure] ?? Number.NaN;
  const ours = (load, figure) => of(load, 'hookwright', figure);
  const against = (load, sender, figure) => ours(load, figure) / of(load, sender, figure);
  return [
    ['Burst ÷ queue sender', against('burst', 'queue', 'rate'), '≥', 2],
    ['Fan-out ÷ queue sender', against('fanout', 'queue', 'rate'), '≥', 2],
    ['Single publishes ÷ queue sender', against('singles', 'queue', 'rate'), '≥', 1],
    [
      'Burst with grouping off ÷ plain Temporal',
      of('burst', 'ungrouped', 'rate') / of('burst', 'plain', 'rate'),
      '≥',
      2,
    ],
    ['Steady p50 ÷ plain Temporal', against('steady', 'plain', 'p50'), '≤', 0.5],
    ['Steady p99 ÷ plain Temporal', against('steady', 'plain', 'p99'), '≤', 1],
    ['Steady backlog: seconds from last publish to last receipt', ours('steady', 'lagMs') / 1000, '≤', 1],
    ['Ten times the burst: rate ÷ burst’s', ours('large', 'rate') / ours('burst', 'rate'), '≥', 0.8],
    [
      'Ten times the burst: peak memory ÷ burst’s',
      ours('large', 'senderMemory') / ours('burst', 'senderMemory'),
      '≤',
      1.25,
    ],
    ['Ten times the burst: peak memory in MB', ours('large', 'senderMemory'), '≤', 700],
    ['Healthy p99 beside hanging webhooks ÷ idle', ours('isolation', 'p99') / ours('steady', 'p99'), '≤', 3],
    ['Paced: % off the rate limit', Math.abs(ours('paced', 'rate') / RATE_LIMIT - 1) * 100, '≤', 10],
    ...Object.entries(QUERIES).map(([name, title]) => [
      `1,000,000 stored ÷ 10,000: ${title}`,
      ours('long-history', name) / ours('history', name),
      '≤',
      2,
    ]),
  ].filter(([, figure]) => !Number.isNaN(figure));
}

export function targetTable(results) {
  const rows = targetsOf(results).map(([what, figure, comparison, bound]) => [
    what,
    `${comparison} ${bound}`,
    number(figure, figure < 100 ? 2 : 0),
    (comparison === '≥' ? figure >= bound : figure <= bound) ? 'met' : '**missed**',
  ]);
  return table(['Figure', 'Target', 'Measured', ''], rows);
}
