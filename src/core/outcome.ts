import type { Policy } from './policy.js';
import type { AttemptError, Reply } from './reply.js';
import { nextDelay, type RetryPlan } from './schedule.js';
import { isAmong } from './statuses.js';

export type Outcome =
  | { status: 'SUCCEEDED' }
  | { status: 'RETRYING'; delayMs: number }
  | { status: 'FAILED' /** Set when the webhook fails too. */; webhookFailure?: string };

export interface Position {
  /** Attempts that this schedule has used before the one being judged. */
  step: number;
  elapsedMs: number;
  durationMs: number;
  /** No retry is to follow, whatever the schedule. */
  isLast: boolean;
}

/** Why a reply is a failure under a profile's rules, or null. The sender knows only that a 2xx succeeds. */
export function errorOf(reply: Reply, { successStatuses, successText }: Policy): AttemptError | null {
  const { status, body, error } = reply;
  if (status === null) return error;
  const refused = (why: string): AttemptError => ({
    code: 'http_status',
    message: `The subscriber answered ${status}${why}`,
  });
  if (successStatuses ? !isAmong(status, successStatuses) : error) {
    return error ?? refused(`, and the profile accepts only ${successStatuses?.join(', ')}`);
  }
  if (successText === undefined || body?.includes(successText)) return null;
  return refused(` without ${JSON.stringify(successText)} in the body, which the profile requires`);
}

/** What a reply, with the error that `errorOf` found, means for its delivery. */
export function judge(reply: Reply, policy: Policy, plan: RetryPlan, position: Position): Outcome {
  if (!reply.error) return { status: 'SUCCEEDED' };
  if (position.isLast) return { status: 'FAILED' };
  if (policy.honourGone && reply.status === 410) {
    return { status: 'FAILED', webhookFailure: 'The subscriber answered 410 Gone.' };
  }
  if (isAmong(reply.status, policy.stopStatuses)) return { status: 'FAILED' };
  const delayMs = nextDelay(plan, {
    count: position.step + 1,
    elapsedMs: position.elapsedMs,
    durationMs: position.durationMs,
    retryAfterMs: policy.honourRetryAfter ? reply.retryAfterMs : null,
  });
  if (delayMs !== null) return { status: 'RETRYING', delayMs };
  return policy.failWebhookWhenExhausted
    ? { status: 'FAILED', webhookFailure: 'A delivery used up its retry schedule.' }
    : { status: 'FAILED' };
}
