import type { StoredEvent } from '../../core/event.js';
import type { Webhook } from '../../core/webhook.js';
import type { Bookmark } from '../../core/workflow-contract.js';
import { cancelStopped } from '../access/audit.js';
import { selfAndDescendants } from '../config/tenants.js';
import { type Database, only, type Queryable } from '../postgres/database.js';
import { ADVISORY_LOCKS } from '../postgres/locks.js';
import { type Listed, START } from '../postgres/paging.js';
import { ANNOUNCE_WAKE_UP } from '../postgres/watch.js';
import type { Ref } from '../queue/entries.js';
import { countWaiting } from '../stats/stats.js';
import { FAILED, FAILING } from './deliveries.js';

export interface Span {
  since: Date;
  until: Date;
}

export interface Recovery extends Span {
  id: string;
  webhookId: string;
  missing: boolean;
  retrying: boolean;
  /** With `retrying`, `failed` takes the waiting retries too. One walk takes both, so ordering keys are kept. */
  phase: 'failed' | 'missing' | 'sending' | 'finished' | 'cancelled';
  bookmark: Bookmark | null;
  total: number;
  queued: number;
  /** Queued and not tried yet. */
  waiting: number;
  /** Those of them that wait for nothing but a free slot. */
  ready: number;
  createdAt: Date;
}

const OPEN = `phase in ('failed', 'missing', 'sending')`;

const unsentInSpan = (withRetries: boolean) => `from ${withRetries ? FAILING : FAILED} d
  where webhook_id = $1 and created_at >= $2 and created_at < $3
    and (select erased_at is null from events where id = d.event_id)`;

const MISSED_IN_SPAN = `from events e
  where created_at >= $2 and created_at < $3 and tenant = any($4::text[]) and not is_test and erased_at is null
    and exists (select from unnest($5::text[]) pattern
                where type = pattern or (pattern like '%*' and starts_with(type, left(pattern, -1))))
    and not exists (select from deliveries where event_id = e.id and webhook_id || '' = $1 offset 0)`;

const count = async (db: Queryable, from: string, values: unknown[]) =>
  only(await db.query<{ count: number }>(`select count(*) ${from}`, values)).count;

async function missedValues(db: Queryable, webhook: Webhook, { since, until }: Span) {
  const tenants = webhook.includeDescendants
    ? await selfAndDescendants(db, webhook.tenant)
    : [webhook.tenant];
  return [webhook.id, since, until, tenants, webhook.events];
}

/** The total counts missed events before the webhook's `filter`, and comes down as that turns some away. */
export async function createRecovery(
  db: Queryable,
  id: string,
  webhook: Webhook,
  { missing, retrying, ...span }: Span & Pick<Recovery, 'missing' | 'retrying'>,
) {
  const unsent = await count(db, unsentInSpan(retrying), [webhook.id, span.since, span.until]);
  const missed = missing ? await count(db, MISSED_IN_SPAN, await missedValues(db, webhook, span)) : 0;
  const rows = await db.query<Recovery>(
    `insert into recoveries (id, webhook_id, since, until, missing, retrying, phase, total)
     values ($1, $2, $3, $4, $5, $6, 'failed', $7) returning *, 0 as waiting, 0 as ready, ${ANNOUNCE_WAKE_UP}`,
    [id, webhook.id, span.since, span.until, missing, retrying, unsent + missed],
  );
  return only(rows);
}

export async function findRecovery(db: Queryable, id: string): Promise<Recovery | undefined> {
  const rows = await db.query<Recovery>(
    `select r.*, d.* from recoveries r, lateral (
       select count(*) as waiting, count(*) filter (where state <> 'blocked') as ready
       from queue where recovery_id = r.id) d
     where r.id = $1`,
    [id],
  );
  return rows[0];
}

/** What waits is counted whenever it was created, so that too short a span shows. */
export async function countUndelivered(db: Queryable, { webhookId, since, until }: Recovery) {
  const failed = await count(db, unsentInSpan(false), [webhookId, since, until]);
  return { failed, ...(await countWaiting(db, { webhookId })) };
}

/** One recovery of a webhook takes a step at a time, so that two cannot both add the same missed event. */
export async function lockRecoveries(tx: Queryable, id: string): Promise<void> {
  await tx.query(
    `select pg_advisory_xact_lock(${ADVISORY_LOCKS.recoveries}, hashtext(webhook_id)) from recoveries where id = $1`,
    [id],
  );
}

/** The locks that a recovery takes: no other adds the same delivery, and retention leaves the event alone. */
export async function lockForRecovery(tx: Queryable, eventId: string, webhookId: string): Promise<void> {
  await tx.query(`select pg_advisory_xact_lock(${ADVISORY_LOCKS.recoveries}, hashtext($1))`, [webhookId]);
  await tx.query('select from events where id = $1 for key share', [eventId]);
}

export function unsentPage(tx: Queryable, recovery: Recovery, limit: number) {
  const { webhookId, since, until, bookmark, retrying } = recovery;
  const { createdAt, seq } = bookmark ?? START;
  return tx.query<Listed & Ref>(
    `select id, webhook_id, created_at, seq ${unsentInSpan(retrying)} and (created_at, seq) > ($4, $5)
     order by created_at, seq limit $6`,
    [webhookId, since, until, createdAt, seq, limit],
  );
}

/** Stops at about 16 MiB of payloads. The lock keeps retention from deleting an event that is being revived. */
export async function missedPage(tx: Queryable, recovery: Recovery, webhook: Webhook, limit: number) {
  const { createdAt, seq } = recovery.bookmark ?? START;
  return tx.query<Listed & StoredEvent>(
    `select * from (
       select *, sum(octet_length(data)) over (order by created_at, seq) as bytes from (
         select * ${MISSED_IN_SPAN} and (created_at, seq) > ($6, $7)
         order by created_at, seq limit $8 for key share) page) sized
     where bytes < 16 * 1024 * 1024 order by created_at, seq`,
    [...(await missedValues(tx, webhook, recovery)), createdAt, seq, limit],
  );
}

export async function saveRecovery(tx: Queryable, { id, phase, bookmark, total, queued }: Recovery) {
  await tx.query(
    `update recoveries set phase = $2, bookmark = $3, total = $4, queued = $5 where id = $1 and ${OPEN}`,
    [id, phase, bookmark, total, queued],
  );
}

export function cancelRecovery(db: Database, id: string): Promise<void> {
  return cancelStopped(db, async (tx) => {
    const cancelled = await tx.query<{ webhookId: string; tenant: string }>(
      `update recoveries r set phase = 'cancelled' where id = $1 and ${OPEN}
       returning webhook_id, (select tenant from webhooks where id = r.webhook_id)`,
      [id],
    );
    return cancelled.map(({ webhookId, tenant }) => ({
      action: 'webhook.recovery_cancelled',
      subjectId: webhookId,
      tenant,
      webhookId,
      details: { recoveryId: id },
    }));
  });
}

/** Open recoveries whose workflow has not been looked after lately. */
export function leaseRecoveries(db: Queryable) {
  return db.query<{ id: string; webhookId: string }>(
    `update recoveries set check_at = now() + interval '10 seconds' where ${OPEN} and check_at <= now()
     returning id, webhook_id`,
  );
}
