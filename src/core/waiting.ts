import { type Ending, isUrgent, type QueueState, type Trigger } from './delivery.js';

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
  state: QueueState | Ending;
  trigger: Trigger;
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
  /** When its rate limit allows the next request, in epoch milliseconds. */
  nextSlotAt: number | null;
  restingUntil: Date | null;
}

const wait = (reason: WaitReason, message: string, more?: Partial<Wait>): Wait => ({
  reason,
  message,
  until: null,
  deliveryId: null,
  ...more,
});

export function waitOf(delivery: Circumstances, now: number): Wait {
  const { state, nextAttemptAt: until, aheadId, maxConcurrency, rateLimit, restingUntil } = delivery;
  if (delivery.isHeld) {
    return delivery.webhookStatus === 'FAILED'
      ? wait('webhook_failed', 'its webhook, which has failed, to be activated')
      : wait('webhook_paused', 'its webhook, which is paused, to be activated');
  }
  if (state === 'waiting' && until && until.getTime() > now) {
    return delivery.attemptCount > 0
      ? wait('retry', 'its next retry', { until })
      : wait('deliver_at', 'its event’s deliverAt time', { until });
  }
  if (delivery.isTaken) return wait('attempt', 'the attempt under way to end');
  if (aheadId)
    return wait('ordering_key', 'the delivery that holds its ordering key', { deliveryId: aheadId });
  if (state === 'ready' && restingUntil && restingUntil.getTime() > now && !isUrgent(delivery))
    return wait('rate_limit', 'the end of the rest that its subscriber asked for', { until: restingUntil });
  if (state === 'ready' && delivery.slotsInUse >= maxConcurrency)
    return wait(
      'max_concurrency',
      `a request to end: its webhook’s limit of ${maxConcurrency} at once is reached`,
    );
  if (state === 'ready' && (delivery.nextSlotAt ?? now) > now)
    return wait('rate_limit', `its webhook’s rate limit of ${rateLimit} a second`);
  return wait('worker', 'a worker to take it');
}
