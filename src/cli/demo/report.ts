import { Failure } from '../failure.js';
import { print, printTable } from '../output.js';
import type { Outcome } from './play.js';

/** Throws if anything went wrong. */
export function report(outcomes: Outcome[]): void {
  print('');
  printTable(outcomes, {
    PROFILE: ({ profile }) => profile,
    EVENT: ({ eventType }) => eventType,
    DELIVERY: ({ deliveryId }) => deliveryId.slice(-8),
    REPLIES: ({ replies }) => replies.join(' '),
    STATUS: ({ statuses }) => statuses.join(' → '),
    'WHAT HAPPENED': ({ scenario, faults }) => (faults.length > 0 ? 'WRONG, see below' : scenario),
  });
  print('');
  const faults = outcomes.flatMap(({ profile, scenario, faults }) =>
    faults.map((fault) => `${profile} (${scenario}): ${fault}`),
  );
  if (faults.length > 0) throw new Failure(faults.join('\n'));
  print(
    `All ${outcomes.length} deliveries arrived with their data byte for byte, and every request was verified.`,
  );
}
