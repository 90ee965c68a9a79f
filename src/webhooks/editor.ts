import type { Principal, Scope } from '../core/access.js';
import { parseDuration } from '../core/duration.js';
import { found } from '../core/problems.js';
import type { Webhook } from '../core/webhook.js';
import { hiddenPaths } from '../profiles/render.js';
import type { Profile } from '../profiles/schema.js';
import { defaultOverlap } from '../profiles/secrets.js';
import { requireProfile } from '../routing/profiles.js';
import { audit } from '../store/access/audit.js';
import { changeWebhooks } from '../store/config/webhook-changes.js';
import { markWebhookDeleted } from '../store/config/webhooks.js';
import type { Queryable } from '../store/postgres/database.js';
import { cancelAllOfWebhook } from '../store/queue/requests.js';
import {
  chosenProfile,
  type Dependencies,
  Room,
  requireFit,
  requireFreeExternalId,
  requireReachable,
} from './checks.js';
import { createWebhook } from './creation.js';
import { changeEntries, deletionEntry } from './history.js';
import { type ImportRequest, importWebhooks } from './importer.js';
import { refuseTakingOver, withBequest, withFormerAddress } from './inherited-locks.js';
import { secretFor, secretForMove } from './keys.js';
import { activated, ceilingsOf, holdToCeilings, lockLimits, pausedBy, refuseActivating } from './locks.js';
import { refuseLoosening } from './portal-limits.js';
import { refuseUnoffered } from './portal-profiles.js';
import { applyChange, type NewWebhook, type WebhookChange } from './settings.js';
import { afterActivation, type StatusRequest, setStatuses } from './statuses.js';

/** Every change to a webhook, each checked against its profile's rules while no other change can run. */
export class WebhookEditor {
  constructor(private readonly deps: Dependencies) {}

  create(caller: Principal, input: NewWebhook, idempotencyKey?: string) {
    return createWebhook(this.deps, caller, input, idempotencyKey);
  }

  import(caller: Principal, request: ImportRequest) {
    return importWebhooks(this.deps, caller, request);
  }

  setStatuses(caller: Principal, request: StatusRequest) {
    return setStatuses(this.deps, caller, request);
  }

  async change(caller: Principal, id: string, change: WebhookChange): Promise<Webhook> {
    const { db, webhooks } = this.deps;
    const seen = found(await webhooks.find(db, caller, id), 'webhook');
    await requireReachable(this.deps, change);
    const destination = change.profile !== seen.profile && change.profile;
    if (destination) refuseUnoffered(caller, this.deps.portal, destination);
    const secret = destination
      ? await secretForMove(seen, change, await chosenProfile(db, destination))
      : change.secret;
    return this.edit(caller, id, async (tx, before, profileBefore) => {
      const profile = change.profile ? await chosenProfile(tx, change.profile) : profileBefore;
      let webhook = applyChange(before, { ...change, secret }, profile);
      if (caller.role === 'portal') {
        await refuseLoosening(tx, { webhook: before, profile: profileBefore }, { webhook, profile }, change);
        webhook = holdToCeilings(webhook, ceilingsOf(before));
        if (webhook.url !== before.url) {
          await refuseTakingOver(tx, before, webhook);
          webhook = withFormerAddress(before, webhook);
        }
      } else webhook = lockLimits(before, webhook, Object.keys(change));
      if (change.externalId) await requireFreeExternalId(tx, webhook);
      if (change.events || change.profile) await new Room(tx).reserve(webhook, profile);
      await audit(tx, caller, changeEntries('webhook.changed', before, webhook));
      return this.save(tx, webhook, profile);
    });
  }

  pause(caller: Principal, id: string, reason?: string): Promise<Webhook> {
    return this.edit(caller, id, async (tx, before, profile) => {
      const webhook = pausedBy(caller, before);
      const entries = changeEntries('webhook.paused', before, webhook, { reason });
      if (entries.length === 0) return before;
      await audit(tx, caller, entries);
      return this.save(tx, webhook, profile);
    });
  }

  activate(caller: Principal, id: string): Promise<Webhook> {
    return this.edit(caller, id, async (tx, before, profile) => {
      if (before.status === 'ACTIVE') return before;
      refuseActivating(caller, before);
      const webhook = activated(before);
      await new Room(tx).reserve(webhook, profile);
      const saved = await this.save(tx, webhook, profile);
      await afterActivation(tx, [before]);
      await audit(tx, caller, changeEntries('webhook.activated', before, webhook));
      return saved;
    });
  }

  async rotateSecret(
    caller: Principal,
    id: string,
    asked: { secret?: string; overlap?: string },
  ): Promise<Webhook> {
    const { db, webhooks } = this.deps;
    const seen = found(await webhooks.find(db, caller, id), 'webhook');
    const secret =
      asked.secret ?? (await secretFor(await requireProfile(db, seen.profile), seen.options.signing));
    return this.edit(caller, id, async (tx, before, profile) => {
      const { credentials } = before;
      const overlapMs = parseDuration(asked.overlap ?? defaultOverlap(profile));
      const now = Date.now();
      // During an earlier overlap, a profile with one signature is still signing with the secret before that.
      const waiting = profile.rotation === 'keepOld' && credentials.previous;
      const inUse = waiting && waiting.until > now ? waiting.secret : credentials.secret;
      const previous = overlapMs > 0 ? { secret: inUse, until: now + overlapMs } : undefined;
      const webhook = { ...before, credentials: { ...credentials, secret, previous } };
      const details = { previousSecretExpiresAt: previous && new Date(previous.until) };
      await audit(tx, caller, changeEntries('webhook.secret_rotated', before, webhook, { details }));
      return this.save(tx, webhook, profile);
    });
  }

  async delete(caller: Principal, id: string): Promise<void> {
    await this.edit(caller, id, async (tx, webhook, profile) => {
      // Its limits go on binding portals, while its profile is now free to change or go.
      const options = { ...webhook.options, redact: hiddenPaths(profile, webhook.options) };
      await this.deps.webhooks.save(tx, withBequest(caller, { ...webhook, options }));
      await markWebhookDeleted(tx, id);
      await audit(tx, caller, deletionEntry(webhook));
    });
    // Whatever this misses, the gate cancels when its turn comes.
    await cancelAllOfWebhook(this.deps.db, id);
  }

  private edit<Result>(
    scope: Scope,
    id: string,
    work: (tx: Queryable, webhook: Webhook, profile: Profile) => Promise<Result>,
  ): Promise<Result> {
    return changeWebhooks(this.deps.db, async (tx) => {
      const webhook = found(await this.deps.webhooks.find(tx, scope, id), 'webhook');
      return work(tx, webhook, await requireProfile(tx, webhook.profile));
    });
  }

  private save(tx: Queryable, webhook: Webhook, profile: Profile): Promise<Webhook> {
    requireFit(webhook, profile);
    return this.deps.webhooks.save(tx, webhook);
  }
}
