import { parseDuration } from './duration.js';
import type { RetryOverride, Schedule } from './policy.js';

const LONGEST_DELAY_MS = parseDuration('30d');
export const LONGEST_RETRY_AFTER_MS = parseDuration('24h');

/** A profile's schedule with a webhook's override applied. */
export interface RetryPlan {
  delaysMs: number[];
  beyond: Schedule['beyond'];
  maxRetries: number;
  giveUpAfterMs: number;
  jitter: number;
  measuredFrom: Schedule['measuredFrom'];
}

export function retryPlan(schedule: Schedule, override?: RetryOverride | null): RetryPlan {
  const { delays, beyond, giveUpAfter, jitter, measuredFrom }: Schedule = override?.delays
    ? { delays: override.delays, beyond: 'repeat', jitter: 0 }
    : schedule;
  return {
    delaysMs: delays.map(parseDuration),
    beyond,
    maxRetries: override?.maxRetries ?? (giveUpAfter ? Infinity : delays.length),
    giveUpAfterMs: giveUpAfter ? parseDuration(giveUpAfter) : Infinity,
    jitter,
    measuredFrom,
  };
}

export interface Failure {
  /** Attempts that have failed on this schedule, the latest included. */
  count: number;
  /** From the start of the schedule's first attempt to the end of the latest. */
  elapsedMs: number;
  /** Of the latest attempt. */
  durationMs?: number;
  retryAfterMs?: number | null;
}

/** The wait from the end of one attempt to the next, or null when the schedule is exhausted. */
export function nextDelay(plan: RetryPlan, failure: Failure, random = Math.random): number | null {
  const last = plan.delaysMs.at(-1);
  if (last === undefined || failure.count > plan.maxRetries) return null;
  const growth = plan.beyond === 'double' ? 2 ** Math.min(failure.count - plan.delaysMs.length, 64) : 1;
  const planned = plan.delaysMs[failure.count - 1] ?? Math.min(last * growth, LONGEST_DELAY_MS);
  const jittered = Math.round(planned * (1 + plan.jitter * (2 * random() - 1)));
  const spent = plan.measuredFrom === 'start' ? (failure.durationMs ?? 0) : 0;
  const delay = Math.max(jittered - spent, Math.min(failure.retryAfterMs ?? 0, LONGEST_RETRY_AFTER_MS));
  return failure.elapsedMs + delay > plan.giveUpAfterMs ? null : delay;
}

/** The delays still to come after `from`, without jitter and if each attempt took no time. */
export function* remainingDelays(plan: RetryPlan, from: Failure = { count: 1, elapsedMs: 0 }) {
  const exact = { ...plan, jitter: 0 };
  for (let { count, elapsedMs } = from; ; count++) {
    const delay = nextDelay(exact, { count, elapsedMs });
    if (delay === null) return;
    elapsedMs += delay;
    yield delay;
  }
}
