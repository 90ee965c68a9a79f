import type { Principal } from '../core/access.js';
import { digestOf } from '../core/digest.js';
import { DEFAULT_TENANT } from '../core/event.js';
import { Problem } from '../core/problems.js';
import { DEFAULT_PROFILE, type Webhook } from '../core/webhook.js';
import { audit } from '../store/access/audit.js';
import { changeWebhooks } from '../store/config/webhook-changes.js';
import { keepIdempotencyKey, webhookCreatedWith } from '../store/config/webhook-rows.js';
import type { Queryable } from '../store/postgres/database.js';
import {
  chosenProfile,
  type Dependencies,
  Room,
  requireFit,
  requireFreeExternalId,
  requireReachable,
} from './checks.js';
import { creationEntry } from './history.js';
import { inheritLocks } from './inherited-locks.js';
import { secretFor } from './keys.js';
import { lockLimits } from './locks.js';
import { inheritLimits } from './portal-limits.js';
import { profilesOfferedTo, refuseUnoffered } from './portal-profiles.js';
import { hasFirstSecret, repeatableSince, wasCreatedBy, withCreation } from './repeats.js';
import { type NewWebhook, newWebhook } from './settings.js';

export async function createWebhook(
  deps: Dependencies,
  caller: Principal,
  input: NewWebhook,
  idempotencyKey?: string,
): Promise<{ webhook: Webhook; isNew: boolean }> {
  const tenant = input.tenant ?? caller.tenant ?? DEFAULT_TENANT;
  if (caller.tenant !== null && tenant !== caller.tenant) {
    throw new Problem(
      'forbidden',
      `A portal token can add webhooks only for its own tenant, ${caller.tenant}.`,
    );
  }
  const [usualProfile = DEFAULT_PROFILE] = profilesOfferedTo(caller, deps.portal) ?? [];
  const request = { ...input, tenant, profile: input.profile ?? usualProfile };
  refuseUnoffered(caller, deps.portal, request.profile);
  // A portal token's keys are apart from other tenants' and from the operator's, whose secrets it may not see.
  const key = idempotencyKey && digestOf(caller.tenant, idempotencyKey);

  async function findRepeat(db: Queryable) {
    const id = key && (await webhookCreatedWith(db, key, repeatableSince()));
    return id
      ? { webhook: repeated(id, await deps.webhooks.find(db, caller, id), request), isNew: false }
      : undefined;
  }

  const repeat = await findRepeat(deps.db);
  if (repeat) return repeat;
  await requireReachable(deps, input);
  const secret =
    input.secret ?? (await secretFor(await chosenProfile(deps.db, request.profile), input.signing));
  return changeWebhooks(deps.db, async (tx) => {
    const winner = await findRepeat(tx);
    if (winner) return winner;
    const profile = await chosenProfile(tx, request.profile);
    let webhook = newWebhook({ ...request, secret }, profile);
    if (caller.role === 'portal') {
      webhook = await inheritLimits(tx, webhook, input, profile);
      webhook = await inheritLocks(tx, webhook, input);
    } else webhook = lockLimits(webhook, webhook, Object.keys(input));
    await requireFreeExternalId(tx, webhook);
    await new Room(tx).reserve(webhook, profile);
    requireFit(webhook, profile);
    webhook = await deps.webhooks.save(tx, key ? withCreation(webhook, request) : webhook);
    if (key) await keepIdempotencyKey(tx, webhook.id, key);
    await audit(tx, caller, creationEntry(webhook));
    return { webhook, isNew: true };
  });
}

function repeated(id: string, webhook: Webhook | undefined, request: NewWebhook): Webhook {
  const outdated = (how: string) =>
    new Problem('idempotency_conflict', `This Idempotency-Key created ${id}, ${how}.`);
  if (!webhook) throw outdated('which has since been deleted');
  if (!wasCreatedBy(webhook, request)) {
    throw new Problem('idempotency_conflict', 'This Idempotency-Key was first used with other content.');
  }
  if (!hasFirstSecret(webhook)) throw outdated('whose secret has since been changed');
  return webhook;
}
