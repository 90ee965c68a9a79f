import { EVERY_TENANT } from '../core/access.js';
import { ALERT_PREFIX, OPERATOR_TENANT, TEST_EVENT_TYPE } from '../core/event.js';
import { newId, newUuid } from '../core/ids.js';
import { found } from '../core/problems.js';
import { testDataFor } from '../core/test-data.js';
import type { Webhook } from '../core/webhook.js';
import type { Labels } from '../core/workflow-contract.js';
import { sampleFor } from '../profiles/sample.js';
import { findAnyWebhook, subscribersOf } from '../store/config/webhooks.js';
import type { Queryable } from '../store/postgres/database.js';
import { insertEvents, type NewEvent } from '../store/queue/accept.js';
import { requireProfile } from './profiles.js';
import { route } from './route.js';

/** The events that the engine itself publishes: tests and alerts. */

export interface Alert {
  type: 'delivery.failed' | 'webhook.failed' | 'webhook.recovered';
  data: { tenant: string } & Record<string, unknown>;
}

function ownEvent(id: string, type: string, tenant: string, data: string): NewEvent {
  const unset = { attributes: {}, orderingKey: null, deliverAt: null };
  return { id, type, tenant, data, createdAt: new Date(), ...unset };
}

export function deliveryAlert(
  delivery: Labels & { id: string; attemptCount: number; lastError: string | null },
): Alert {
  const { id, tenant, webhookId, eventId, eventType, attemptCount, lastError } = delivery;
  const data = { deliveryId: id, tenant, webhookId, eventId, eventType, attemptCount, lastError };
  return { type: 'delivery.failed', data };
}

export function webhookAlert(
  type: 'webhook.failed' | 'webhook.recovered',
  { id, tenant, profile, statusReason }: Pick<Webhook, 'id' | 'tenant' | 'profile' | 'statusReason'>,
): Alert {
  return { type, data: { webhookId: id, tenant, profile, reason: statusReason } };
}

/**
 * Stores alerts in the transaction that gave cause for them, if anyone subscribes. The operator tenant's own
 * troubles raise none, so that alerts cannot set each other off.
 */
export async function raiseAlerts(tx: Queryable, alerts: Alert[]): Promise<void> {
  const raised = alerts.filter(({ data }) => data.tenant !== OPERATOR_TENANT);
  if (raised.length === 0) return;
  const subscribers = await subscribersOf(tx, OPERATOR_TENANT);
  const routed = raised
    .map(({ type, data }) => {
      const event = ownEvent(newId('evt'), ALERT_PREFIX + type, OPERATOR_TENANT, JSON.stringify(data));
      return { event, deliveries: route(event, data, subscribers) };
    })
    .filter(({ deliveries }) => deliveries.length > 0);
  if (routed.length === 0) return;
  await insertEvents(
    tx,
    routed.map(({ event }) => event),
    routed.flatMap(({ deliveries }) => deliveries),
  );
}

export interface Sample {
  type?: string;
  /** JSON text, sent as it is. */
  data?: string;
  /** JSON text, to which is added whatever the profile needs. Without either, the profile's test data is sent. */
  example?: string | null;
  attributes?: Record<string, string>;
}

/** Returns the delivery's id. */
export async function queueTestDelivery(
  db: Queryable,
  webhook: Webhook,
  asked: Sample = {},
): Promise<string> {
  const profile = await requireProfile(db, webhook.profile);
  const { seq } = found(await findAnyWebhook(db, EVERY_TENANT, webhook.id), 'webhook');
  const sample = sampleFor(profile, asked.example ?? testDataFor({ ...webhook, seq }, profile.testData));
  const event = {
    ...ownEvent(newId('evt_test'), asked.type ?? TEST_EVENT_TYPE, webhook.tenant, asked.data ?? sample.data),
    attributes: { ...sample.attributes, ...asked.attributes },
    isTest: true,
  };
  const id = newUuid();
  await insertEvents(db, [event], [{ id, event, webhook, trigger: 'test', createdAt: event.createdAt }]);
  return id;
}
