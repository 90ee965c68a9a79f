import type { Queryable } from '../postgres/database.js';
import { FAILING } from './deliveries.js';

export interface DigestRecipient {
  id: string;
  tenant: string;
  url: string;
  digestEmails: string[];
}

export interface FailedNotification {
  id: string;
  eventId: string;
  eventType: string;
  status: 'RETRYING' | 'FAILED';
  attemptCount: number;
  lastError: string | null;
  createdAt: Date;
}

const DAY = `($1::timestamptz at time zone 'UTC')::date`;

/** Webhooks with a failure in the day before `now` that still owe someone their digest of that date. */
export function digestsDue(db: Queryable, now: Date, afterId: string, limit: number) {
  return db.query<DigestRecipient>(
    `select id, tenant, url, digest_emails from webhooks w
     where id > $2 and status <> 'DELETED' and digest_emails <> '{}'
       and (digest_sent_on is distinct from ${DAY}
            or exists (select from deferred_digests where webhook_id = w.id and day = ${DAY}))
       and exists (select from ${FAILING} d where webhook_id = w.id
                   and (select greatest(last_attempt_at, finished_at) from delivery_states where id = d.id)
                       > $1::timestamptz - interval '24 hours')
     order by id limit $3`,
    [now, afterId, limit],
  );
}

/** Whom the caller must now write to. An address is given to one caller a day, unless it is deferred. */
export async function claimRecipients(db: Queryable, webhook: DigestRecipient, now: Date): Promise<string[]> {
  const first = await db.query(
    `update webhooks set digest_sent_on = ${DAY}
     where id = $2 and digest_sent_on is distinct from ${DAY} returning 1`,
    [now, webhook.id],
  );
  if (first.length > 0) return webhook.digestEmails;
  const [deferred] = await db.query<{ recipients: string[] }>(
    `delete from deferred_digests where webhook_id = $2 and day = ${DAY} returning recipients`,
    [now, webhook.id],
  );
  const stillListed = new Set(webhook.digestEmails.map((address) => address.toLowerCase()));
  return deferred?.recipients.filter((address) => stillListed.has(address.toLowerCase())) ?? [];
}

export async function deferRecipients(db: Queryable, webhookId: string, now: Date, recipients: string[]) {
  await db.query(
    `insert into deferred_digests (webhook_id, day, recipients) values ($2, ${DAY}, $3)
     on conflict (webhook_id) do update set day = excluded.day, recipients = excluded.recipients`,
    [now, webhookId, recipients],
  );
}

/** Earlier days' digests are never sent, so their addresses need not be kept. */
export async function forgetOldDeferrals(db: Queryable, now: Date): Promise<void> {
  await db.query(`delete from deferred_digests where day < ${DAY} - 1`, [now]);
}

export function newestFailures(db: Queryable, webhookId: string, limit: number) {
  return db.query<FailedNotification>(
    `select id, event_id, event_type, status, attempt_count, last_error, created_at from delivery_states
     where id = any(array(select id from ${FAILING} d where webhook_id = $1 order by created_at desc, seq desc limit $2))
     order by created_at desc, seq desc`,
    [webhookId, limit],
  );
}
