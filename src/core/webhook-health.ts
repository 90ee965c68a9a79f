import type { StoredStatus } from './delivery.js';
import { parseDuration } from './duration.js';
import type { Policy } from './policy.js';
import type { Reply } from './reply.js';
import { LONGEST_RETRY_AFTER_MS } from './schedule.js';
import type { HealthFacts } from './webhook.js';

// What attempts say about their webhook.

export interface HealthRecord extends HealthFacts {
  webhookId: string;
  /** Of its latest attempt of any kind. */
  lastStatus: StoredStatus | null;
  /** These two count towards failing the webhook, and start again when its status, profile or URL changes. */
  failures: number;
  spellSince: Date | null;
}

export interface Evidence {
  startedAt: Date;
  endedAt: Date;
  error: string | null;
  restMs?: number;
}

/** Where a profile honours `Retry-After`, a 429 or 503 with it speaks for the whole webhook. */
export function restAskedFor({ status, retryAfterMs }: Reply, { honourRetryAfter }: Policy) {
  const isAsked = honourRetryAfter && (status === 429 || status === 503) && retryAfterMs;
  return isAsked ? Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS) : undefined;
}

const WELL = {
  health: 'HEALTHY',
  failingSince: null,
  lastError: null,
  lastErrorAt: null,
  failures: 0,
  spellSince: null,
} as const;

/** Only for an attempt that counts: not a test, not one that sent nothing, and not one to a URL since replaced. */
export function healthAfter(
  record: HealthRecord,
  evidence: Evidence,
  { failWebhookAfter }: Policy,
): HealthRecord {
  const { startedAt, endedAt, error, restMs } = evidence;
  if (error === null) return { ...record, ...WELL };
  // Two failures say nothing of a quiet week between them.
  const quietMs = startedAt.getTime() - (record.lastErrorAt ?? startedAt).getTime();
  const isNewSpell = failWebhookAfter !== undefined && quietMs > parseDuration(failWebhookAfter) / 2;
  const restEnds = Math.max(restMs ? endedAt.getTime() + restMs : 0, record.restingUntil?.getTime() ?? 0);
  return {
    ...record,
    health: 'FAILING',
    failingSince: record.failingSince ?? startedAt,
    lastError: error,
    lastErrorAt: startedAt,
    failures: record.failures + 1,
    spellSince: isNewSpell ? startedAt : (record.spellSince ?? startedAt),
    restingUntil: restEnds > endedAt.getTime() ? new Date(restEnds) : null,
  };
}

/** Why its profile now gives the webhook up, if it does. */
export function whyItFails(
  { failures, spellSince }: HealthRecord,
  policy: Policy,
  now: Date,
): string | undefined {
  const { failWebhookAfter: span, failWebhookAfterFailures: most } = policy;
  if (most && failures >= most)
    return most === 1 ? 'An attempt failed.' : `${most} attempts in a row have failed.`;
  const isTooLong = span && spellSince && now.getTime() - spellSince.getTime() >= parseDuration(span);
  return isTooLong ? `Every attempt has failed for ${span}.` : undefined;
}
