import type { Queryable } from './database.js';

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

const FAILING = `status in ('RETRYING', 'FAILED')`;

/** Webhooks with a failure in the day before `now` that have not had their digest on that date. */
export function digestsDue(db: Queryable, now: Date, afterId: string, limit: number) {
  return db.query<DigestRecipient>(
    `select id, tenant, url, digest_emails from webhooks w
     where id > $2 and status <> 'DELETED' and digest_emails <> '{}'
       and digest_sent_on is distinct from ($1::timestamptz at time zone 'UTC')::date
       and exists (select from deliveries where webhook_id = w.id and ${FAILING}
                   and greatest(last_attempt_at, finished_at) > $1::timestamptz - interval '24 hours')
     order by id limit $3`,
    [now, afterId, limit],
  );
}

/** True for exactly one caller a day. */
export async function claimDigest(db: Queryable, webhookId: string, now: Date): Promise<boolean> {
  const rows = await db.query(
    `update webhooks set digest_sent_on = ($2::timestamptz at time zone 'UTC')::date
     where id = $1 and digest_sent_on is distinct from ($2::timestamptz at time zone 'UTC')::date returning 1`,
    [webhookId, now],
  );
  return rows.length > 0;
}

export async function unclaimDigest(db: Queryable, webhookId: string): Promise<void> {
  await db.query('update webhooks set digest_sent_on = null where id = $1', [webhookId]);
}

export function newestFailures(db: Queryable, webhookId: string, limit: number) {
  return db.query<FailedNotification>(
    `select id, event_id, event_type, status, attempt_count, last_error, created_at from deliveries
     where webhook_id = $1 and ${FAILING} order by created_at desc, seq desc limit $2`,
    [webhookId, limit],
  );
}
