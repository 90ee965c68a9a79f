import { type Failure, type RetryPlan, remainingDelays } from '../core/schedule.js';

const MOST_LISTED = 1000;

/** A schedule with short delays and a distant `giveUpAfter` has millions of steps, or no end. */
export function listDelays(plan: RetryPlan, from?: Failure): { delays: number[]; truncated: boolean } {
  const delays: number[] = [];
  for (const delay of remainingDelays(plan, from)) {
    if (delays.length === MOST_LISTED) return { delays, truncated: true };
    delays.push(delay);
  }
  return { delays, truncated: false };
}
