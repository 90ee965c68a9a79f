import type { Webhook } from '../../core/webhook.js';
import type { Queryable } from '../postgres/database.js';
import { announce } from '../postgres/watch.js';
import type { Vault } from '../secrets/vault.js';
import { noteChanged } from './webhook-changes.js';
import { giveFreshStart } from './webhook-health.js';

/** Later than its last change, however soon that was. */
export const JUST_NOW = `greatest(now(), webhooks.updated_at + interval '1 millisecond')`;

type Before = Pick<Webhook, 'id' | 'status' | 'profile' | 'url' | 'rateLimit'>;

/** Adds or replaces one webhook or more, and their tenants, and tells the workers of those that they know. */
export async function writeWebhooks(tx: Queryable, vault: Vault, webhooks: Webhook[]) {
  const rows = webhooks.map((webhook) => ({
    id: webhook.id,
    tenant: webhook.tenant,
    external_id: webhook.externalId,
    metadata: JSON.stringify(webhook.metadata),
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
    updated_at: webhook.createdAt,
  }));
  const columns = Object.keys(rows[0] ?? {});
  const values: unknown[] = [];
  const tuples = rows.map((row) => `(${Object.values(row).map((value) => `$${values.push(value)}`)})`);
  const changes = columns.slice(1, -1).map((name) => `${name} = excluded.${name}`);
  const [before, , times] = await Promise.all([
    tx.query<Before>('select id, status, profile, url, rate_limit from webhooks where id = any($1::text[])', [
      webhooks.map(({ id }) => id),
    ]),
    tx.query(
      `insert into tenants (id) select distinct id from unnest($1::text[]) wanted(id)
       where not exists (select from tenants where id = wanted.id) order by id on conflict do nothing`,
      [webhooks.map(({ tenant }) => tenant)],
    ),
    tx.query<{ updatedAt: Date }>(
      `insert into webhooks (${columns}) values ${tuples}
       on conflict (id) do update set ${changes}, updated_at = ${JUST_NOW} returning updated_at`,
      values,
    ),
    noteChanged(tx, webhooks),
  ]);
  if (before.length > 0) await followChanges(tx, before, new Map(webhooks.map((each) => [each.id, each])));
  return times;
}

function followChanges(tx: Queryable, before: Before[], after: Map<string, Before>) {
  const changedIn = (...fields: (keyof Before)[]) =>
    before
      .filter((old) => fields.some((field) => old[field] !== after.get(old.id)?.[field]))
      .map(({ id }) => id);
  return Promise.all([
    giveFreshStart(tx, changedIn('status', 'profile', 'url')),
    // A changed rate limit applies at once, however far ahead the old one had put the next slot.
    tx.query(
      'update webhook_pacing set next_slot_at = least(next_slot_at, now()) where webhook_id = any($1)',
      [changedIn('rateLimit')],
    ),
    announce(tx, { ready: [], webhookIds: before.map(({ id }) => id) }),
  ]);
}

export async function keepIdempotencyKey(tx: Queryable, id: string, key: string): Promise<void> {
  await tx.query('update webhooks set idempotency_key = $2 where id = $1', [id, key]);
}

export async function webhookCreatedWith(db: Queryable, key: string, since: Date) {
  const sql = 'select id from webhooks where idempotency_key = $1 and created_at > $2';
  return (await db.query<{ id: string }>(sql, [key, since]))[0]?.id;
}
