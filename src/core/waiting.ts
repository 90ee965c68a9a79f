import type { Stage } from './delivery.js';

export const WAIT_REASONS = [
  'retry',
  'deliver_at',
  'ordering_key',
  'webhook_paused',
  'webhook_failed',
  'rate_limit',
  'max_concurrency',
  'attempt',
  'worker',
] as const;
export type WaitReason = (typeof WAIT_REASONS)[number];

export interface Wait {
  reason: WaitReason;
  /** Completes "Waiting for …". */
  message: string;
  until: Date | null;
  deliveryId: string | null;
}

/** All that decides what an unfinished delivery waits for. */
export interface Circumstances {
  stage: Stage;
  isHeld: boolean;
  attemptCount: number;
  nextAttemptAt: Date | null;
  /** A live worker has it in hand. */
  isTaken: boolean;
  /** The delivery that keeps it from its ordering key's turn. */
  aheadId: string | null;
  webhookStatus: string;
  maxConcurrency: number;
  slotsInUse: number;
  rateLimit: number | null;
  /** The rate limit allows no request now. */
  isPaced: boolean;
}

const wait = (reason: WaitReason, message: string, more?: Partial<Wait>): Wait => ({
  reason,
  message,
  until: null,
  deliveryId: null,
  ...more,
});

export function waitOf(delivery: Circumstances, now: number): Wait {
  const { stage, nextAttemptAt: until, aheadId, maxConcurrency, rateLimit } = delivery;
  if (delivery.isHeld) {
    return delivery.webhookStatus === 'FAILED'
      ? wait('webhook_failed', 'its webhook, which has failed, to be activated')
      : wait('webhook_paused', 'its webhook, which is paused, to be activated');
  }
  if (stage === 'timer' && until && until.getTime() > now) {
    return delivery.attemptCount > 0
      ? wait('retry', 'its next retry', { until })
      : wait('deliver_at', 'its event’s deliverAt time', { until });
  }
  if (stage === 'claimed' && delivery.isTaken) return wait('attempt', 'the attempt under way to end');
  if (aheadId)
    return wait('ordering_key', 'the delivery that holds its ordering key', { deliveryId: aheadId });
  if (stage === 'queued' && delivery.slotsInUse >= maxConcurrency)
    return wait(
      'max_concurrency',
      `a request to end: its webhook’s limit of ${maxConcurrency} at once is reached`,
    );
  if (stage === 'queued' && delivery.isPaced)
    return wait('rate_limit', `its webhook’s rate limit of ${rateLimit} a second`);
  return wait('worker', 'a worker to take it');
}
