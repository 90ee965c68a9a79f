import { VIOLATIONS } from './checker.js';
import { WITH_OUTSIDE_TEMPORAL } from './faults.js';

const EXAMPLES = 5;

const describeOutside = ({ host, port, namespace }) => [
  `Temporal was the one at ${host}:${port}, namespace ${namespace}.`,
  `  Left out: ${WITH_OUTSIDE_TEMPORAL.leftOut.join('; ')}`,
  `  Instead, at the forwarder: ${WITH_OUTSIDE_TEMPORAL.instead.join('; ')}`,
  '',
];

export function summaryOf(result, { seed, outside, seconds }) {
  const ofKind = (wanted) => result.violations.filter(({ kind }) => kind === wanted);
  const { outbox } = result;
  const figures = [
    ['Seed', String(seed)],
    ['Faults', result.faults.length],
    ['Events acknowledged', result.events],
    ['Publishes repeated by the client', result.repeats],
    ['Outbox rows written', outbox.written],
    ['  rolled back', outbox.rolledBack],
    ['  with an unanswered commit', outbox.unanswered],
    ['    which took effect', outbox.unansweredButCommitted],
    ['Outbox rows committed', outbox.committed],
    ['  refused', outbox.refused],
    ['  became events', outbox.events],
    ['    without an id of their own', outbox.withoutId],
    ['    with an ordering key', outbox.ordered],
    ['    committed after later ones went', outbox.overtaken],
    ['Deliveries', result.deliveries],
    ['  SUCCEEDED', result.succeeded],
    ['  FAILED, schedule used up', result.failed],
    ['  with an ordering key', result.ordered],
    ['  scheduled', result.scheduled],
    ['    with an ordering key', result.scheduledInOrder],
    ['  tried during a mass outage', result.inOutage],
    ['    FAILED in it', result.failedInOutage],
    ['Crowds scheduled for one instant', result.crowds],
    ['Retries', result.retries],
    ['Attempts timed out', result.timeouts],
    ['  though the receiver did not hang', result.timeoutsWithoutHang],
    ['Duplicates', result.duplicates],
    ...Object.entries(VIOLATIONS).map(([kind, title]) => [title, ofKind(kind).length]),
    ['Seconds to settle', Math.round(result.settledInMs / 1000)],
    ['Seconds more for workflows to end', Math.round(result.workflowsEndedInMs / 1000)],
    ['Seconds in all', seconds],
  ];
  return [
    '',
    ...figures.map(([title, figure]) => title.padEnd(36) + figure.toLocaleString('en').padStart(9)),
    '',
    'The last to finish, in seconds from the end of publishing:',
    ...result.lastToFinish.map((line) => `  ${line}`),
    '',
    ...(outside ? describeOutside(outside) : []),
    ...Object.keys(VIOLATIONS).flatMap((kind) =>
      ofKind(kind)
        .slice(0, EXAMPLES)
        .map(({ detail }) => `${kind}: ${detail}`),
    ),
    result.violations.length === 0 ? 'PASSED' : 'FAILED',
  ].join('\n');
}
