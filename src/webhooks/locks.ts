import { isDeepStrictEqual } from 'node:util';
import type { Principal } from '../core/access.js';
import { parseDuration } from '../core/duration.js';
import type { RetryOverride } from '../core/policy.js';
import { Problem } from '../core/problems.js';
import type { Webhook } from '../core/webhook.js';

/** What the operator set, a portal token may tighten but not undo. */

export const LIMITS = ['rateLimit', 'maxConcurrency', 'timeout', 'retry'] as const;
export type Limit = (typeof LIMITS)[number];

/** Values or ceilings. Null is none. */
export interface Limits {
  rateLimit: number | null;
  maxConcurrency: number | null;
  timeout: string | null;
  retry: RetryOverride | null;
}
type Value = Limits[Limit];

export const DEFAULT_LIMITS = { rateLimit: null, maxConcurrency: 64, timeout: null, retry: null };

/** Kept in `options`. */
export interface LockNotes {
  /** A note holds only while the limit has that `value`, since 0.1.1 changed one without the other. */
  limits?: Partial<Record<Limit, { value: Value; ceiling: Value }>>;
  pausedBySubscriber?: true;
  /** Digests of the addresses that its subscriber moved it from while it was locked. */
  formerAddresses?: string[];
  /** Of a locked webhook that its subscriber deleted. */
  bequest?: { until: string; isPaused: boolean };
}

export type Lockable = Pick<Webhook, 'id' | 'status' | 'rateLimit' | 'maxConcurrency' | 'options'>;

export const notesOf = ({ options }: Lockable): LockNotes => (options as { locks?: LockNotes }).locks ?? {};

export function withNotes(webhook: Webhook, notes: LockNotes): Webhook {
  const options = { ...webhook.options, locks: { ...notesOf(webhook), ...notes } };
  return { ...webhook, options };
}

export const limitsFrom = (read: (limit: Limit) => Value) =>
  Object.fromEntries(LIMITS.map((limit) => [limit, read(limit)])) as unknown as Limits;

export const limitsOf = ({ rateLimit, maxConcurrency, options: { timeout, retry } }: Lockable): Limits => ({
  rateLimit,
  maxConcurrency,
  timeout,
  retry,
});

/** A value that nobody is known to have set counts as the operator's, unless it is the default. */
export function ceilingsOf(webhook: Lockable): Limits {
  const values = limitsOf(webhook);
  return limitsFrom((limit) => {
    const [value, note] = [values[limit], notesOf(webhook).limits?.[limit]];
    if (note && isDeepStrictEqual(note.value, value)) return note.ceiling;
    return value === DEFAULT_LIMITS[limit] ? null : value;
  });
}

export function withCeilings(webhook: Webhook, ceilings: Limits): Webhook {
  const values = limitsOf(webhook);
  const notes = LIMITS.filter(
    (limit) => ceilings[limit] !== null || values[limit] !== DEFAULT_LIMITS[limit],
  ).map((limit) => [limit, { value: values[limit], ceiling: ceilings[limit] }]);
  return withNotes(webhook, { limits: Object.fromEntries(notes) });
}

/** One retry schedule is neither above nor below another, so only the same one will do. */
export function isWithin(value: Value, ceiling: Value): boolean {
  if (ceiling === null) return true;
  if (typeof ceiling === 'number') return typeof value === 'number' && value <= ceiling;
  if (typeof ceiling === 'object') return isDeepStrictEqual(value, ceiling);
  return typeof value === 'string' && parseDuration(value) <= parseDuration(ceiling);
}

/** After an admin's change: each limit that it names becomes that limit's ceiling. */
export function lockLimits(before: Webhook, after: Webhook, named: string[]): Webhook {
  const [kept, values] = [ceilingsOf(before), limitsOf(after)];
  return withCeilings(
    after,
    limitsFrom((limit) => (named.includes(limit) ? values : kept)[limit]),
  );
}

/** After a portal token's change. */
export function holdToCeilings(webhook: Webhook, ceilings: Limits): Webhook {
  const values = limitsOf(webhook);
  const path = LIMITS.find((limit) => !isWithin(values[limit], ceilings[limit]));
  if (!path) return withCeilings(webhook, ceilings);
  const [detail, message] =
    path === 'retry'
      ? ['The operator set retry. A portal token cannot change it.', 'is set by the operator']
      : [
          `The operator set ${path} to ${ceilings[path]}. A portal token can lower it, but not raise or remove it.`,
          `is limited by the operator to at most ${ceilings[path]}`,
        ];
  throw new Problem('forbidden', detail, [{ path, message }]);
}

export const isPausedByOperator = (webhook: Lockable) =>
  webhook.status === 'PAUSED' && !notesOf(webhook).pausedBySubscriber;

/** An admin takes over a subscriber's pause, and a subscriber never takes over an admin's. */
export function pausedBy({ role }: Principal, webhook: Webhook): Webhook {
  const isSubscribers = role === 'portal' && !isPausedByOperator(webhook);
  const paused: Webhook = { ...webhook, status: 'PAUSED', statusReason: null };
  return withNotes(paused, { pausedBySubscriber: isSubscribers || undefined });
}

export const activated = (webhook: Webhook): Webhook =>
  withNotes({ ...webhook, status: 'ACTIVE', statusReason: null }, { pausedBySubscriber: undefined });

function refuseWhilePaused(caller: Principal, webhook: Lockable, what: string): void {
  if (caller.role !== 'portal' || !isPausedByOperator(webhook)) return;
  throw new Problem('forbidden', `The operator paused this webhook. A portal token cannot ${what}.`, [
    { path: 'status', message: 'is set by the operator' },
  ]);
}

export const refuseActivating = (caller: Principal, webhook: Lockable) =>
  refuseWhilePaused(caller, webhook, 'activate it');

/** Resends and recoveries go out whatever the status, so they would be a way round the pause. */
export const refuseSendingWhilePaused = (caller: Principal, webhook: Lockable) =>
  refuseWhilePaused(caller, webhook, 'send its deliveries until the operator activates it');

export function lockView(webhook: Lockable) {
  const all = ceilingsOf(webhook);
  const { retry: _, ...ceilings } = all;
  const locked: string[] = LIMITS.filter((limit) => all[limit] !== null);
  return { locked: isPausedByOperator(webhook) ? [...locked, 'status'] : locked, ceilings };
}
