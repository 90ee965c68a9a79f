import type { HealthRecord } from '../../core/webhook-health.js';
import type { Queryable } from '../postgres/database.js';

const COLUMNS = `last_status, health, failing_since, last_error, last_error_at, failures, spell_since, resting_until`;

/** By webhook, with the URL that each has now. Its webhook's lock keeps other workers from a record, and `lock` the API. */
export async function readHealth(tx: Queryable, webhookIds: string[], { lock }: { lock: boolean }) {
  const rows = await tx.query<HealthRecord & { url: string }>(
    `select id as webhook_id, (select url from webhooks where id = wanted.id), last_status,
       coalesce(health, 'UNKNOWN') as health, failing_since, last_error, last_error_at,
       coalesce(failures, 0) as failures, spell_since, resting_until
     from unnest($1::text[]) wanted(id) left join lateral (
       select * from webhook_health where webhook_id = wanted.id limit 1 ${lock ? 'for update' : ''}) h on true`,
    [[...new Set(webhookIds)]],
  );
  return new Map(rows.map((row) => [row.webhookId, row]));
}

export async function saveHealth(tx: Queryable, records: HealthRecord[]): Promise<void> {
  if (records.length === 0) return;
  await tx.query(
    `insert into webhook_health (webhook_id, ${COLUMNS})
     select * from json_to_recordset($1::json) as ("webhookId" text, "lastStatus" text, health text,
       "failingSince" timestamptz, "lastError" text, "lastErrorAt" timestamptz, failures integer,
       "spellSince" timestamptz, "restingUntil" timestamptz)
     on conflict (webhook_id) do update set (${COLUMNS}) = (${COLUMNS.replace(/\w+/g, 'excluded.$&')})`,
    [JSON.stringify(records)],
  );
}

/** What has failed so far no longer counts towards failing these webhooks. They show as failing until a success. */
export async function giveFreshStart(tx: Queryable, webhookIds: string[]): Promise<void> {
  await tx.query(
    'update webhook_health set failures = 0, spell_since = null, resting_until = null where webhook_id = any($1)',
    [webhookIds],
  );
}
