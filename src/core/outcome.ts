import type { Policy } from './policy.js';
import type { Reply } from './reply.js';
import { nextDelay, type RetryPlan } from './schedule.js';

export type Outcome =
  | { status: 'SUCCEEDED' }
  | { status: 'RETRYING'; delayMs: number }
  | { status: 'FAILED' /** Set when the webhook fails too. */; webhookFailure?: string };

export interface Position {
  /** Attempts that this schedule has used before the one being judged. */
  step: number;
  elapsedMs: number;
  isTest: boolean;
}

/** What a reply means for its delivery. */
export function judge(reply: Reply, policy: Policy, plan: RetryPlan, position: Position): Outcome {
  if (!reply.error) return { status: 'SUCCEEDED' };
  if (position.isTest) return { status: 'FAILED' };
  if (policy.honourGone && reply.status === 410) {
    return { status: 'FAILED', webhookFailure: 'The subscriber answered 410 Gone.' };
  }
  const delayMs = nextDelay(plan, {
    count: position.step + 1,
    elapsedMs: position.elapsedMs,
    retryAfterMs: policy.honourRetryAfter ? reply.retryAfterMs : null,
  });
  if (delayMs !== null) return { status: 'RETRYING', delayMs };
  return policy.failWebhookWhenExhausted
    ? { status: 'FAILED', webhookFailure: 'A delivery used up its retry schedule.' }
    : { status: 'FAILED' };
}
