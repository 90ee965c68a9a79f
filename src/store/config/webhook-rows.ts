import type { Webhook } from '../../core/webhook.js';
import type { Queryable } from '../postgres/database.js';
import type { Vault } from '../secrets/vault.js';
import { noteChanged } from './webhook-changes.js';

/** The first column is the key. Those in `kept` are written only when the row is new. */
function upsert(table: string, rows: Record<string, unknown>[], kept: string[] = []) {
  const [key, ...others] = Object.keys(rows[0] ?? {});
  const values: unknown[] = [];
  const tuples = rows.map((row) => `(${Object.values(row).map((value) => `$${values.push(value)}`)})`);
  const changes = others.filter((name) => !kept.includes(name)).map((name) => `${name} = excluded.${name}`);
  const sql = `insert into ${table} (${key}, ${others}) values ${tuples} on conflict (${key}) do update set ${changes}`;
  return { sql, values };
}

/** Adds or replaces one webhook or more, and their tenants, in one round trip. */
export async function writeWebhooks(tx: Queryable, vault: Vault, webhooks: Webhook[]) {
  const main = upsert(
    'webhooks',
    webhooks.map((webhook) => ({
      id: webhook.id,
      tenant: webhook.tenant,
      profile: webhook.profile,
      url: webhook.url,
      status: webhook.status,
      status_reason: webhook.statusReason,
      events: webhook.events,
      include_descendants: webhook.includeDescendants,
      filter: webhook.filter && JSON.stringify(webhook.filter),
      max_concurrency: webhook.maxConcurrency,
      rate_limit: webhook.rateLimit,
      digest_emails: webhook.digestEmails,
      options: JSON.stringify(webhook.options),
      credentials: vault.seal(webhook.id, webhook.credentials),
      created_at: webhook.createdAt,
    })),
  );
  const details = upsert(
    'webhook_details',
    webhooks.map((webhook) => ({
      webhook_id: webhook.id,
      tenant: webhook.tenant,
      external_id: webhook.externalId,
      metadata: JSON.stringify(webhook.metadata),
      updated_at: webhook.createdAt,
    })),
    ['updated_at'],
  );
  const [, , times] = await Promise.all([
    tx.query(
      `insert into tenants (id) select distinct id from unnest($1::text[]) wanted(id)
       where not exists (select from tenants where id = wanted.id) order by id on conflict do nothing`,
      [webhooks.map(({ tenant }) => tenant)],
    ),
    tx.query(main.sql, main.values),
    tx.query<{ updatedAt: Date }>(`${details.sql} returning updated_at`, details.values),
    noteChanged(tx, webhooks),
  ]);
  return times;
}

export async function keepIdempotencyKey(tx: Queryable, id: string, key: string): Promise<void> {
  await tx.query('update webhook_details set idempotency_key = $2 where webhook_id = $1', [id, key]);
}

export async function webhookCreatedWith(
  db: Queryable,
  key: string,
  since: Date,
): Promise<string | undefined> {
  const [row] = await db.query<{ id: string }>(
    `select w.id from webhook_details d join webhooks w on w.id = d.webhook_id
     where d.idempotency_key = $1 and w.created_at > $2`,
    [key, since],
  );
  return row?.id;
}

export async function deletedAmong(db: Queryable, ids: string[]): Promise<string[]> {
  if (ids.length === 0) return [];
  const rows = await db.query<{ id: string }>(
    `select id from webhooks where id = any($1) and status = 'DELETED'`,
    [ids],
  );
  return rows.map(({ id }) => id);
}
