import type { Logger } from 'pino';
import type { DeliveryState } from '../core/delivery.js';
import {
  type BurstPart,
  type BurstResult,
  LABEL_NAMES,
  type Labels,
  type Progress,
} from '../core/workflow-contract.js';
import type { Job } from '../store/queue/claims.js';
import type { Result } from './attempt.js';
import { POLL_MS } from './loop.js';

/** What became of one delivery of a claim. */
export type Ending = Labels & { id: string; recorded: DeliveryState | undefined };

/** Leaves the payload behind, which a burst would otherwise hold until its slowest reply. */
export function endingOf(
  { id, tenant, webhookId, eventId, eventType }: Job,
  recorded?: DeliveryState,
): Ending {
  return { id, tenant, webhookId, eventId, eventType, recorded };
}

export function logAttempt(log: Logger, { job, attempt }: Result, recorded: DeliveryState | undefined): void {
  const level = attempt.error || !recorded ? 'warn' : job.burstId ? 'debug' : 'info';
  if (!log.isLevelEnabled(level)) return;
  const { id: deliveryId, eventId, eventType, webhookId } = job;
  const { number, durationMs, responseStatus, error } = attempt;
  const facts = { deliveryId, eventId, eventType, webhookId, attempt: number, durationMs, responseStatus };
  if (!recorded) log.warn(facts, 'An attempt ended after its claim was lost, and does not count');
  else if (error) log.warn({ ...facts, status: recorded.status, reason: error.message }, 'Attempt failed');
  else log[level](facts, 'Delivered');
}

export function progressOf(
  delivery: DeliveryState | undefined,
  now: number,
  moved?: { hasWorkflow: boolean },
): Progress {
  // Retention has deleted it.
  if (!delivery) return { state: 'CANCELLED', attempts: 0, lastError: null };
  const { status, stage, nextAttemptAt, attemptCount: attempts, lastError } = delivery;
  if (moved?.hasWorkflow) return { state: 'AT_GATE', onSharedTimer: true, attempts, lastError };
  if (moved) return { state: 'ON_SHARED_TIMER', attempts, lastError };
  if (stage === 'done' && status !== 'PENDING' && status !== 'RETRYING')
    return { state: status, attempts, lastError };
  // A burst, or an earlier run of this activity, is sending it.
  if (stage === 'claimed') return { state: 'WAITING', waitMs: 2 * POLL_MS, attempts, lastError };
  if (stage !== 'timer' || !nextAttemptAt) return { state: 'AT_GATE', attempts, lastError };
  return { state: 'WAITING', waitMs: Math.max(1, nextAttemptAt.getTime() - now), attempts, lastError };
}

export function burstResultOf(endings: Ending[], claimed: number): BurstResult {
  const result = { succeeded: 0, failed: 0, returned: Math.max(0, claimed - endings.length) };
  const webhooks: Record<string, BurstPart> = {};
  for (const { id, webhookId, recorded } of endings) {
    result[!recorded ? 'returned' : recorded.lastError ? 'failed' : 'succeeded']++;
    webhooks[webhookId] ??= {};
    const [part, ending] = [webhooks[webhookId], recorded?.status ?? ('RETURNED' as const)];
    part[ending] ??= [];
    part[ending].push(id);
    // Temporal limits the size of a result.
    if (recorded?.lastError) part.lastError = recorded.lastError.slice(0, 120);
  }
  const shared = LABEL_NAMES.filter((name) => new Set(endings.map((ending) => ending[name])).size === 1);
  return {
    ...result,
    labels: Object.fromEntries(shared.map((name) => [name, endings[0]?.[name]])),
    webhooks,
  };
}
