import { randomUUID } from 'node:crypto';
import { ALERT_PREFIX, OPERATOR_TENANT, TEST_EVENT_TYPE } from '../core/event.js';
import { newId } from '../core/ids.js';
import type { Webhook } from '../core/webhook.js';
import type { Labels } from '../core/workflow-contract.js';
import type { Queryable } from '../store/database.js';
import { insertEvents, type NewEvent } from '../store/events.js';
import { subscribersOf } from '../store/webhooks.js';
import { route } from './route.js';

/** The events that the engine itself publishes: tests and alerts. */

export interface Alert {
  type: 'delivery.failed' | 'webhook.failed' | 'webhook.recovered';
  data: { tenant: string } & Record<string, unknown>;
}

function ownEvent(id: string, type: string, tenant: string, data: object): NewEvent {
  const unset = { attributes: {}, orderingKey: null, deliverAt: null };
  return { id, type, tenant, data: JSON.stringify(data), createdAt: new Date(), ...unset };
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
      const event = ownEvent(newId('evt'), ALERT_PREFIX + type, OPERATOR_TENANT, data);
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

/** Returns the delivery's id. */
export async function queueTestDelivery(db: Queryable, webhook: Webhook): Promise<string> {
  const data = { message: 'This is a test delivery. No action is needed.', webhookId: webhook.id };
  const event = { ...ownEvent(newId('evt_test'), TEST_EVENT_TYPE, webhook.tenant, data), isTest: true };
  const id = randomUUID();
  await insertEvents(db, [event], [{ id, event, webhook, trigger: 'test', createdAt: event.createdAt }]);
  return id;
}
