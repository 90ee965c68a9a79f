import { VIOLATIONS } from './checker.js';

const EXAMPLES = 5;

export function summaryOf(result, { seed, seconds }) {
  const ofKind = (wanted) => result.violations.filter(({ kind }) => kind === wanted);
  const figures = [
    ['Seed', String(seed)],
    ['Faults', result.faults.length],
    ['Events acknowledged', result.events],
    ['Publishes repeated by the client', result.repeats],
    ['Deliveries', result.deliveries],
    ['  SUCCEEDED', result.succeeded],
    ['  FAILED, refused to the end', result.failed],
    ['  with an ordering key', result.ordered],
    ['Retries', result.retries],
    ['Duplicates', result.duplicates],
    ...Object.entries(VIOLATIONS).map(([kind, title]) => [title, ofKind(kind).length]),
    ['Seconds to settle', Math.round(result.settledInMs / 1000)],
    ['Seconds in all', seconds],
  ];
  return [
    '',
    ...figures.map(([title, figure]) => title.padEnd(36) + figure.toLocaleString('en').padStart(9)),
    '',
    ...Object.keys(VIOLATIONS).flatMap((kind) =>
      ofKind(kind)
        .slice(0, EXAMPLES)
        .map(({ detail }) => `${kind}: ${detail}`),
    ),
    result.violations.length === 0 ? 'PASSED' : 'FAILED',
  ].join('\n');
}
