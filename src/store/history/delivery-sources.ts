import type { StoredEvent } from '../../core/event.js';
import type { WebhookOptions } from '../../core/webhook.js';
import { only, type Queryable } from '../postgres/database.js';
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

/** A webhook's place in the order of creation. */
export async function serialOf(db: Queryable, webhookId: string): Promise<number> {
  return only(await db.query<{ seq: number }>('select seq from webhooks where id = $1', [webhookId])).seq;
}

/** Of a deleted webhook too. */
export async function profileNameOf(db: Queryable, webhookId: string): Promise<string> {
  return only(await db.query<{ profile: string }>('select profile from webhooks where id = $1', [webhookId]))
    .profile;
}
