import type { Principal } from '../core/access.js';
import { groupBy } from '../core/collections.js';
import { Problem } from '../core/problems.js';
import { audit } from '../store/access/audit.js';
import { type Delivery, findDeliveries } from '../store/history/deliveries.js';
import { idsOf } from '../store/queue/entries.js';
import type { Entry } from '../store/queue/moves.js';
import { cancelDeliveries, resendDeliveries } from '../store/queue/requests.js';
import { refuseSendingWhilePaused } from '../webhooks/locks.js';
import type { ApiContext } from './context.js';

/** By delivery id. One that the caller cannot see is left out. */
export type Outcomes = Map<string, 'CHANGED' | 'UNCHANGED' | Problem>;

const entriesFor = (action: 'delivery.resent' | 'delivery.cancelled', changed: Entry[]) =>
  changed.map(({ id, tenant, webhookId }) => ({ action, subjectId: id, tenant, webhookId }));

async function refusalToSend({ db, webhooks }: ApiContext, caller: Principal, webhookId: string) {
  const webhook = await webhooks.find(db, caller, webhookId);
  if (!webhook) return new Problem('conflict', 'The delivery’s webhook has been deleted.');
  try {
    refuseSendingWhilePaused(caller, webhook);
    return undefined;
  } catch (error) {
    if (error instanceof Problem) return error;
    throw error;
  }
}

/** One that is refused does not stop the others. */
export async function resend(context: ApiContext, caller: Principal, ids: string[]): Promise<Outcomes> {
  const { db } = context;
  const outcomes: Outcomes = new Map();
  const allowed: Delivery[] = [];
  for (const [webhookId, own] of groupBy(await findDeliveries(db, caller, ids), (each) => each.webhookId)) {
    const refusal = await refusalToSend(context, caller, webhookId);
    if (refusal) for (const { id } of own) outcomes.set(id, refusal);
    else allowed.push(...own);
  }
  const resent = await db.transaction(async (tx) => {
    const changed = await resendDeliveries(tx, allowed);
    await audit(tx, caller, entriesFor('delivery.resent', changed));
    return changed;
  });
  for (const { id } of resent) outcomes.set(id, 'CHANGED');
  const left = idsOf(allowed).filter((id) => !outcomes.has(id));
  for (const delivery of await findDeliveries(db, caller, left))
    outcomes.set(delivery.id, whyNotResent(delivery));
  return outcomes;
}

const whyNotResent = ({ erased }: Delivery) =>
  new Problem(
    'conflict',
    erased
      ? 'The event has been erased, so there is nothing to send.'
      : 'The event’s deliverAt has not come yet, and nothing is sent early.',
  );

export function cancel({ db }: ApiContext, caller: Principal, ids: string[]): Promise<Outcomes> {
  return db.transaction(async (tx) => {
    const visible = await findDeliveries(tx, caller, ids);
    const changed = await cancelDeliveries(tx, visible);
    await audit(tx, caller, entriesFor('delivery.cancelled', changed));
    const outcomes: Outcomes = new Map(changed.map(({ id }) => [id, 'CHANGED']));
    const left = idsOf(visible).filter((id) => !outcomes.has(id));
    for (const { id, status } of await findDeliveries(tx, caller, left)) {
      const hasEnded = status === 'SUCCEEDED' || status === 'FAILED';
      outcomes.set(
        id,
        hasEnded ? new Problem('conflict', `The delivery has already ended as ${status}.`) : 'UNCHANGED',
      );
    }
    return outcomes;
  });
}
