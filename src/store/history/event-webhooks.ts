import type { Scope } from '../../core/access.js';
import type { StoredEvent } from '../../core/event.js';
import type { Webhook, WebhookStatus } from '../../core/webhook.js';
import { selfAndAncestors } from '../config/tenants.js';
import type { Queryable } from '../postgres/database.js';
import { Conditions, type PageRequest, readPage } from '../postgres/paging.js';

export interface EventWebhook
  extends Pick<Webhook, 'id' | 'tenant' | 'url' | 'events' | 'filter' | 'createdAt' | 'updatedAt'> {
  description: string | null;
  status: WebhookStatus | 'DELETED';
}

const SELECT = `select w.id, w.seq, w.tenant, w.url, w.status, w.events, w.filter, w.created_at, w.updated_at,
    w.options->>'description' as description
  from webhooks w`;

/** Those that get the events of its tenant today, and any other that has a delivery of it. */
export async function webhooksOfEvent(
  db: Queryable,
  scope: Scope,
  event: Pick<StoredEvent, 'id' | 'tenant'>,
  query: PageRequest & { webhookId?: string },
) {
  const [line, served] = await Promise.all([
    selfAndAncestors(db, event.tenant),
    db.query<{ tenant: string }>('select distinct tenant from deliveries where event_id = $1', [event.id]),
  ]);
  const where = new Conditions()
    .and('w.tenant = ?', scope.tenant)
    .and('w.id = ?', query.webhookId)
    .and('w.tenant = any(?::text[])', [...line, ...served.map(({ tenant }) => tenant)])
    .and(
      `(w.status <> 'DELETED' and (w.tenant = ? or w.include_descendants and w.tenant = any(?::text[]))
        or w.id in (select webhook_id from deliveries where event_id = ?))`,
      event.tenant,
      line,
      event.id,
    );
  return readPage<EventWebhook>(db, { select: SELECT, table: 'w', where }, query);
}
