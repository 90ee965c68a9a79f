import type { Principal } from '../core/access.js';
import { type FieldError, found } from '../core/problems.js';
import type { Webhook } from '../core/webhook.js';
import { raiseAlerts, webhookAlert } from '../routing/own-events.js';
import { audit } from '../store/access/audit.js';
import { changeWebhooks } from '../store/config/webhook-changes.js';
import type { Queryable } from '../store/postgres/database.js';
import { asRefusal, type Dependencies, Room } from './checks.js';
import { changeEntries } from './history.js';
import { activated, isPausedByOperator, pausedBy } from './locks.js';
import { profileReader } from './profile-reader.js';

export interface StatusRequest {
  ids: string[];
  status: 'ACTIVE' | 'PAUSED';
  reason?: string;
}

export interface StatusResult {
  id: string;
  outcome: 'CHANGED' | 'UNCHANGED' | 'REFUSED';
  errors?: FieldError[];
}

/** What follows from activating these webhooks, which are given as they were before. */
export async function afterActivation(tx: Queryable, webhooks: Webhook[]): Promise<void> {
  const recovered = webhooks.filter(({ status }) => status === 'FAILED');
  await raiseAlerts(
    tx,
    recovered.map((webhook) => webhookAlert('webhook.recovered', { ...webhook, statusReason: null })),
  );
}

/** Of any tenant, in one transaction. One that is refused does not stop the others. */
export function setStatuses(
  { db, webhooks }: Dependencies,
  caller: Principal,
  { ids, status, reason }: StatusRequest,
) {
  return changeWebhooks(db, async (tx) => {
    const [room, profileOf] = [new Room(tx), profileReader(tx)];
    const changed = new Map<string, Webhook>();
    const withStatus = (webhook: Webhook) =>
      status === 'PAUSED' ? pausedBy(caller, webhook) : activated(webhook);

    async function decide(stored: Webhook | Error | undefined) {
      if (stored instanceof Error) throw stored;
      const webhook = found(stored, 'webhook');
      if (webhook.status === status || changed.has(webhook.id)) {
        // A subscriber's pause becomes the operator's. It is not CHANGED, or undoing what changed would end it.
        if (webhook.status === 'PAUSED' && status === 'PAUSED' && !isPausedByOperator(webhook))
          changed.set(webhook.id, webhook);
        return { outcome: 'UNCHANGED' as const };
      }
      await room.reserve(withStatus(webhook), await profileOf(webhook.profile));
      changed.set(webhook.id, webhook);
      return { outcome: 'CHANGED' as const };
    }

    const stored = await webhooks.findEach(tx, ids);
    const results: StatusResult[] = [];
    for (const [index, id] of ids.entries())
      results.push({ id, ...(await decide(stored[index]).catch(asRefusal)) });
    if (changed.size === 0) return results;
    const before = [...changed.values()];
    await webhooks.saveAll(tx, before.map(withStatus));
    if (status === 'ACTIVE') await afterActivation(tx, before);
    const action = status === 'ACTIVE' ? 'webhook.activated' : 'webhook.paused';
    await audit(
      tx,
      caller,
      before.flatMap((webhook) => changeEntries(action, webhook, withStatus(webhook), { reason })),
    );
    return results;
  });
}
