import { isWaiting } from '../../core/delivery.js';
import { type Circumstances, type Wait, waitOf } from '../../core/waiting.js';
import type { Queryable } from '../postgres/database.js';
import { idsOf, webhookIdsOf } from '../queue/entries.js';
import { readLeases, readLimits } from '../queue/gate.js';
import type { Delivery } from './deliveries.js';

/** The key's turn is with the one that has it now, which a resend does not displace, or else with the oldest. */
const AHEAD = `
  with leased as materialized (select id, webhook_id, ordering_key from queue where lease_until > now())
  select d.id, nullif(coalesce(
    (select id from leased where webhook_id = d.webhook_id and ordering_key = d.ordering_key limit 1),
    (select id from queue where webhook_id = d.webhook_id and ordering_key = d.ordering_key order by seq limit 1)),
    d.id) as ahead_id
  from queue d where d.id = any($1::uuid[]) and d.ordering_key is not null`;

/** What each of the unfinished ones waits for, by id. It reads what the gate reads, without its locks. */
export async function waitsOf(db: Queryable, deliveries: Delivery[], now: number) {
  const waiting = deliveries.filter(({ status }) => isWaiting(status));
  const waits = new Map<string, Wait>();
  if (waiting.length === 0) return waits;
  const webhookIds = [...new Set(webhookIdsOf(waiting))];
  const webhooks = new Map((await readLimits(db, webhookIds)).map((webhook) => [webhook.id, webhook]));
  const leases = await readLeases(db, webhookIds);
  const ahead = await db.query<{ id: string; aheadId: string | null }>(AHEAD, [idsOf(waiting)]);
  for (const delivery of waiting) {
    const webhook = webhooks.get(delivery.webhookId);
    if (!webhook) continue;
    const circumstances: Circumstances = {
      ...webhook,
      ...delivery,
      isHeld: delivery.status === 'HELD',
      aheadId: ahead.find(({ id }) => id === delivery.id)?.aheadId ?? null,
      webhookStatus: webhook.status,
      slotsInUse: leases.find(({ webhookId }) => webhookId === webhook.id)?.count ?? 0,
    };
    waits.set(delivery.id, waitOf(circumstances, now));
  }
  return waits;
}
