import { EVERY_TENANT } from '../core/access.js';
import { DEFAULT_TENANT } from '../core/event.js';
import { invalidField, invalidFields } from '../core/problems.js';
import type { Webhook } from '../core/webhook.js';
import { findAnyWebhooks, type WebhookStore } from '../store/config/webhooks.js';
import type { Queryable } from '../store/postgres/database.js';
import { externalIdTaken } from './checks.js';
import { identitiesOf, sameAs } from './import-identity.js';
import { type NewWebhook, parseUrlField } from './settings.js';

export type ImportRow = Omit<NewWebhook, 'status'> & Partial<Pick<Webhook, 'id' | 'status'>>;

const storedUrl = ({ url }: ImportRow) => parseUrlField(url).url;

/** Reads the webhooks that these rows may stand for. The function that it gives takes each row once. */
export async function loadMatches(db: Queryable, webhooks: WebhookStore, rows: ImportRow[]) {
  const ids = rows.flatMap(({ id }) => id ?? []);
  const inTenant = (row: ImportRow, value: string) => ({ tenant: row.tenant ?? DEFAULT_TENANT, value });
  const [byId, known] = await Promise.all([
    webhooks.findEach(db, ids),
    findAnyWebhooks(db, EVERY_TENANT, ids),
  ]);
  const stored = new Map<string, Webhook>();
  const note = (webhook: Webhook, id?: string) => {
    for (const { key } of identitiesOf({ ...webhook, id })) stored.set(key, webhook);
  };
  const tenants = new Map<string | undefined, string>();
  for (const webhook of byId) {
    if (webhook instanceof Error) throw webhook;
    if (!webhook) continue;
    note(webhook, webhook.id);
    tenants.set(webhook.id, webhook.tenant);
  }
  const placed = (row: ImportRow) => ({ ...row, tenant: row.tenant ?? tenants.get(row.id) });
  const others = await webhooks.findNamed(db, {
    externalIds: rows.flatMap((row) => (row.externalId ? inTenant(placed(row), row.externalId) : [])),
    urls: rows.flatMap((row) => (row.id || row.externalId ? [] : inTenant(row, storedUrl(row)))),
  });
  for (const webhook of others) note(webhook);

  const taken = new Set<string>();
  return (row: ImportRow): Webhook | undefined => {
    const identities = identitiesOf({ ...placed(row), url: storedUrl(row) });
    const [match, holder] = identities.map(({ key }) => stored.get(key));
    const repeated = identities.find(({ key }) => taken.has(key) || (match && taken.has(match.id)));
    if (repeated) throw invalidFields([sameAs(repeated.by, 'an earlier row')]);
    for (const { key } of identities) taken.add(key);
    if (match) taken.add(match.id);
    if (known.some(({ id, deleted }) => deleted && id === row.id)) {
      throw invalidField('id', 'is that of a deleted webhook; leave it out to create the webhook anew');
    }
    if (holder && holder.id !== match?.id) throw externalIdTaken(holder.id);
    if (match && row.tenant && row.tenant !== match.tenant) {
      throw invalidField('tenant', `must be ${match.tenant}: a webhook cannot move to another tenant`);
    }
    return match;
  };
}
