import type { StoredEvent } from '../../core/event.js';
import type { WebhookOptions } from '../../core/webhook.js';
import type { Queryable } from '../postgres/database.js';
import type { Delivery } from './deliveries.js';

/** What a delivery's requests are made from. */
export interface DeliverySource extends StoredEvent {
  isTest: boolean;
  profile: string;
  options: WebhookOptions;
  url: string;
  externalId: string | null;
  metadata: Record<string, string>;
  webhookDeleted: boolean;
  erased: boolean;
}

/** A deleted webhook keeps its settings, so its redaction still applies. */
export async function findDeliverySource(db: Queryable, { eventId, webhookId }: Delivery) {
  const rows = await db.query<DeliverySource>(
    `select e.*, w.profile, w.options, w.url, w.external_id, w.metadata, w.status = 'DELETED' as webhook_deleted,
       e.erased_at is not null as erased
     from events e, webhooks w where e.id = $1 and w.id = $2`,
    [eventId, webhookId],
  );
  return rows[0];
}
