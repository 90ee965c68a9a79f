import { groupBy, sumOf } from '../../core/collections.js';
import { isWaiting } from '../../core/delivery.js';
import { type Circumstances, type Wait, waitOf } from '../../core/waiting.js';
import type { Queryable } from '../postgres/database.js';
import { readLimits, readSlotsInUse } from '../queue/gate.js';
import type { Delivery } from './deliveries.js';

/** The key's turn is with the one that has it now, which a resend does not displace, or else with the oldest. */
const AHEAD = `
  select d.id, coalesce(
    (select o.id from deliveries o
     where o.ordering_key = d.ordering_key and o.webhook_id || '' = d.webhook_id and o.stage in ('queued', 'claimed')
     limit 1),
    (select o.id from deliveries o
     where o.webhook_id = d.webhook_id and o.ordering_key = d.ordering_key and o.stage <> 'done'
     order by o.seq limit 1)) as ahead_id
  from deliveries d where d.id = any($1::uuid[])`;

async function readAhead(db: Queryable, deliveries: Delivery[]): Promise<Map<string, string | null>> {
  const ids = deliveries
    .filter(({ stage }) => stage === 'blocked' || stage === 'ordering')
    .map(({ id }) => id);
  const rows = ids.length > 0 ? await db.query<{ id: string; aheadId: string | null }>(AHEAD, [ids]) : [];
  return new Map(rows.map(({ id, aheadId }) => [id, aheadId === id ? null : aheadId]));
}

/** What each of the unfinished ones waits for, by id. It reads what the gate reads, without its lock. */
export async function waitsOf(
  db: Queryable,
  deliveries: Delivery[],
  now: number,
): Promise<Map<string, Wait>> {
  const waiting = deliveries.filter(({ status }) => isWaiting(status));
  if (waiting.length === 0) return new Map();
  const limits = await readLimits(db, [...new Set(waiting.map(({ webhookId }) => webhookId))]);
  const webhooks = new Map(limits.map((webhook) => [webhook.id, webhook]));
  const claims = waiting.some(({ stage }) => stage === 'queued') ? await readSlotsInUse(db, []) : [];
  const inUse = groupBy(claims, ({ webhookId }) => webhookId);
  const ahead = await readAhead(db, waiting);
  const waits = new Map<string, Wait>();
  for (const delivery of waiting) {
    const webhook = webhooks.get(delivery.webhookId);
    if (!webhook) continue;
    const circumstances: Circumstances = {
      ...delivery,
      isHeld: delivery.status === 'HELD',
      aheadId: ahead.get(delivery.id) ?? null,
      webhookStatus: webhook.status,
      maxConcurrency: webhook.maxConcurrency,
      slotsInUse: sumOf(inUse.get(webhook.id) ?? [], ({ slots }) => slots),
      rateLimit: webhook.rateLimit,
      isPaced: webhook.sendInMs > 0,
    };
    waits.set(delivery.id, waitOf(circumstances, now));
  }
  return waits;
}
