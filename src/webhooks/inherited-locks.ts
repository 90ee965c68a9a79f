import type { Principal } from '../core/access.js';
import { Problem } from '../core/problems.js';
import type { Webhook } from '../core/webhook.js';
import { addressDigest, lockSourcesOf } from '../store/config/lock-sources.js';
import type { Queryable } from '../store/postgres/database.js';
import {
  ceilingsOf,
  holdToCeilings,
  isPausedByOperator,
  isWithin,
  LIMITS,
  type Limits,
  limitsFrom,
  lockView,
  notesOf,
  withNotes,
} from './locks.js';
import type { NewWebhook } from './settings.js';

/** What keeps a copy of a locked webhook, or its replacement, from being a way round the locks. */

/** Not for ever, because nobody can lift a lock on a webhook that is gone. */
const BEQUEST_MS = 30 * 24 * 3_600_000;

/** For a webhook that is about to be deleted. An admin's deletion ends its locks. */
export function withBequest({ role }: Principal, webhook: Webhook): Webhook {
  if (role !== 'portal' || lockView(webhook).locked.length === 0) return webhook;
  const until = new Date(Date.now() + BEQUEST_MS).toISOString();
  return withNotes(webhook, { bequest: { until, isPaused: isPausedByOperator(webhook) } });
}

const MOST_FORMER_ADDRESSES = 50;

/** After a portal token's change of URL. The locks go on holding where it was, or moving it would free that address. */
export function withFormerAddress(before: Webhook, after: Webhook): Webhook {
  if (lockView(before).locked.length === 0) return withNotes(after, { formerAddresses: undefined });
  const formerAddresses = [
    ...new Set([...(notesOf(before).formerAddresses ?? []), addressDigest(before.url)]),
  ];
  if (formerAddresses.length <= MOST_FORMER_ADDRESSES) return withNotes(after, { formerAddresses });
  throw new Problem(
    'forbidden',
    `A portal token cannot move a webhook that the operator has paused or limited more than ${MOST_FORMER_ADDRESSES} times.`,
    [{ path: 'url', message: 'is limited by the operator' }],
  );
}

const tightest = (all: Limits[]) =>
  limitsFrom((limit) =>
    all
      .map((ceilings) => ceilings[limit])
      .reduce((least, each) => (isWithin(each, least) ? each : least), null),
  );

/** For a webhook that a portal token adds. A limit that it leaves empty starts at its ceiling. */
export async function inheritLocks(db: Queryable, webhook: Webhook, asked: NewWebhook): Promise<Webhook> {
  const sources = await lockSourcesOf(db, webhook);
  const ceilings = tightest(sources.map(ceilingsOf));
  const isHeldBack = sources.some(isPausedByOperator);
  const limited: Webhook = {
    ...webhook,
    status: isHeldBack ? 'PAUSED' : webhook.status,
    rateLimit: asked.rateLimit ?? ceilings.rateLimit,
    maxConcurrency:
      asked.maxConcurrency ?? Math.min(webhook.maxConcurrency, ceilings.maxConcurrency ?? Infinity),
    options: {
      ...webhook.options,
      timeout: asked.timeout ?? ceilings.timeout,
      retry: asked.retry ?? ceilings.retry,
    },
  };
  const isOwnPause = limited.status === 'PAUSED' && !isHeldBack;
  return withNotes(holdToCeilings(limited, ceilings), { pausedBySubscriber: isOwnPause || undefined });
}

/** A portal token may not give a webhook the address of one that is locked more tightly. */
export async function refuseTakingOver(db: Queryable, before: Webhook, after: Webhook): Promise<void> {
  const neighbours = async (webhook: Webhook) =>
    (await lockSourcesOf(db, webhook)).filter(({ isAtAddress }) => isAtAddress);
  const known = new Set((await neighbours(before)).map(({ id }) => id));
  const own = ceilingsOf(after);
  const stricter = (await neighbours(after)).find((other) => {
    const theirs = ceilingsOf(other);
    const isLooser = LIMITS.some((limit) => !isWithin(own[limit], theirs[limit]));
    return !known.has(other.id) && (isLooser || (isPausedByOperator(other) && !isPausedByOperator(after)));
  });
  if (!stricter) return;
  throw new Problem(
    'forbidden',
    `The operator paused or limited ${stricter.id} at this address. A portal token cannot move another webhook there.`,
    [{ path: 'url', message: 'is limited by the operator' }],
  );
}
