import type { Logger } from 'pino';
import type { StoredStatus } from '../core/delivery.js';
import {
  type BurstPart,
  type BurstResult,
  LABEL_NAMES,
  type Labels,
  type Progress,
} from '../core/workflow-contract.js';
import { type Entry, hasEnded, statusOf } from '../store/queue/moves.js';
import type { Result } from './attempt.js';
import { POLL_MS } from './loop.js';
import type { Recorded } from './recorder.js';

/** What became of one delivery in a burst. It has no status if no attempt was recorded. */
export type Ending = Labels & { id: string; status: StoredStatus | undefined; lastError: string | null };

/** Leaves the payload behind, which a burst would otherwise hold until its slowest reply. */
export const endingOf =
  ({ id, tenant, webhookId, eventId, eventType }: Entry) =>
  (recorded: Recorded | undefined): Ending => {
    const [status, lastError] = [recorded && statusOf(recorded.entry), recorded?.lastError ?? null];
    return { id, tenant, webhookId, eventId, eventType, status, lastError };
  };

export function logAttempt(log: Logger, { job, attempt }: Result, recorded: Recorded | undefined): void {
  const level = attempt.error || !recorded ? 'warn' : job.entry.burstId ? 'debug' : 'info';
  if (!log.isLevelEnabled(level)) return;
  const { id: deliveryId, eventId, eventType, webhookId } = job.entry;
  const { number, durationMs, responseStatus, error } = attempt;
  const facts = { deliveryId, eventId, eventType, webhookId, attempt: number, durationMs, responseStatus };
  if (!recorded) log.warn(facts, 'An attempt ended after its lease was lost, and does not count');
  else if (error)
    log.warn({ ...facts, status: statusOf(recorded.entry), reason: error.message }, 'Attempt failed');
  else log[level](facts, 'Delivered');
}

export function progressOf(delivery: Recorded | undefined, now: number): Progress {
  // Retention has deleted it.
  if (!delivery) return { state: 'CANCELLED', attempts: 0, lastError: null };
  const { entry, lastError } = delivery;
  const facts = { attempts: entry.attemptCount, lastError };
  if (hasEnded(entry))
    return { state: entry.state as Exclude<StoredStatus, 'PENDING' | 'RETRYING'>, ...facts };
  // Another run of this activity may be sending it, and would tell the workflow nothing.
  if (entry.state === 'sending' && !entry.burstId) return { state: 'WAITING', waitMs: 2 * POLL_MS, ...facts };
  if (entry.state !== 'waiting' || !entry.dueAt) return { state: 'AT_GATE', ...facts };
  if (entry.workflow === 'none') return { state: 'ON_SHARED_TIMER', ...facts };
  if (entry.workflow === 'idle') return { state: 'AT_GATE', onSharedTimer: true, ...facts };
  return { state: 'WAITING', waitMs: Math.max(1, entry.dueAt.getTime() - now), ...facts };
}

export function burstResultOf(endings: Ending[]): BurstResult {
  const result = { succeeded: 0, failed: 0, returned: 0 };
  const webhooks: Record<string, BurstPart> = {};
  for (const { id, webhookId, status, lastError } of endings) {
    result[!status ? 'returned' : lastError ? 'failed' : 'succeeded']++;
    webhooks[webhookId] ??= {};
    const [part, ending] = [webhooks[webhookId], status ?? ('RETURNED' as const)];
    part[ending] ??= [];
    part[ending].push(id);
    // Temporal limits the size of a result.
    if (lastError) part.lastError = lastError.slice(0, 120);
  }
  const shared = LABEL_NAMES.filter((name) => new Set(endings.map((ending) => ending[name])).size === 1);
  return {
    ...result,
    labels: Object.fromEntries(shared.map((name) => [name, endings[0]?.[name]])),
    webhooks,
  };
}
