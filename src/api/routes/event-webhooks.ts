import { z } from 'zod';
import type { Principal } from '../../core/access.js';
import { eventNameField } from '../../core/fields.js';
import { newUuid } from '../../core/ids.js';
import { type JudgedEvent, whyNoDelivery } from '../../core/no-delivery.js';
import { found, Problem } from '../../core/problems.js';
import { audit } from '../../store/access/audit.js';
import { deliveriesOfEvents } from '../../store/history/deliveries.js';
import { webhooksOfEvent } from '../../store/history/event-webhooks.js';
import { findEvent } from '../../store/history/events.js';
import { lockForRecovery } from '../../store/history/recoveries.js';
import type { Queryable } from '../../store/postgres/database.js';
import { mapPage } from '../../store/postgres/paging.js';
import { insertEvents } from '../../store/queue/accept.js';
import { refuseSendingWhilePaused } from '../../webhooks/locks.js';
import { MANAGERS, READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { deliveryViews, readDeliveryView } from '../delivery-view.js';
import { payloadViewOf } from '../payload-view.js';
import { pageOf } from '../schemas/common.js';
import { deliverySchema } from '../schemas/deliveries.js';
import { eventRecoverySchema, eventWebhookQuery, eventWebhookSchema } from '../schemas/event-webhooks.js';

async function readEvent(db: Queryable, caller: Principal, id: string) {
  const event = found(await findEvent(db, caller, id), 'event');
  const { hiddenPaths } = await payloadViewOf(db, caller);
  const isErased = event.erasedAt !== null;
  const judged: JudgedEvent = {
    ...event,
    parsed: isErased ? undefined : JSON.parse(event.data),
    hiddenPaths,
  };
  return { event, isErased, judged, deliveries: await deliveriesOfEvents(db, caller, [event.id]) };
}

async function recover(tx: Queryable, caller: Principal, eventId: string, webhookId: string) {
  await lockForRecovery(tx, eventId, webhookId);
  const { event, isErased, judged, deliveries } = await readEvent(tx, caller, eventId);
  if (isErased) throw new Problem('conflict', 'The event has been erased, so there is nothing to send.');
  const { data } = await webhooksOfEvent(tx, caller, event, { webhookId, limit: 1 });
  const webhook = found(data[0], 'webhook for this event’s tenant');
  const existing = deliveries.find((delivery) => delivery.webhookId === webhookId);
  if (existing) {
    throw new Problem(
      'conflict',
      `The webhook already has the delivery ${existing.id}. Resend that instead.`,
    );
  }
  const { recoverable, message } = whyNoDelivery(judged, webhook);
  if (!recoverable)
    throw new Problem('conflict', `The event cannot be recovered for this webhook. ${message}`);
  const id = newUuid();
  await insertEvents(tx, [], [{ id, event, webhook, trigger: 'recovery', createdAt: new Date() }]);
  await audit(tx, caller, {
    action: 'delivery.resent',
    subjectId: id,
    tenant: webhook.tenant,
    webhookId,
    details: { eventId, missing: true },
  });
  return id;
}

export const eventWebhookRoutes: Routes = async (app, context) => {
  const { db, webhooks } = context;
  const one = { tags: ['Events'], params: z.object({ id: eventNameField }) };

  app.get(
    '/v1/events/:id/webhooks',
    {
      config: READERS,
      schema: {
        ...one,
        operationId: 'listEventWebhooks',
        summary: 'List what became of an event at each webhook, or why it has no delivery',
        description:
          'The webhooks of the event’s tenant, those of its ancestors that include descendants, and any other ' +
          'that has a delivery of it, newest first. A portal token sees only its own tenant’s.',
        querystring: eventWebhookQuery,
        response: { 200: pageOf(eventWebhookSchema) },
      },
    },
    async ({ caller, params, query }) => {
      const { event, judged, deliveries } = await readEvent(db, caller, params.id);
      const page = await webhooksOfEvent(db, caller, event, query);
      const ids = new Set(page.data.map(({ id }) => id));
      const shown = deliveries.filter(({ webhookId }) => ids.has(webhookId));
      const views = new Map(
        (await deliveryViews(context, caller, shown)).map((view) => [view.webhookId, view]),
      );
      return mapPage(page, (webhook) => {
        const { id, tenant, url, description, status } = webhook;
        const delivery = views.get(id) ?? null;
        const noDelivery = delivery ? null : whyNoDelivery(judged, webhook);
        return {
          webhookId: id,
          tenant,
          url,
          description,
          deleted: status === 'DELETED',
          delivery,
          noDelivery,
        };
      });
    },
  );

  app.post(
    '/v1/events/:id/deliveries',
    {
      config: MANAGERS,
      schema: {
        ...one,
        operationId: 'recoverEvent',
        summary: 'Send an event to a webhook that has no delivery of it',
        description:
          'A recovery of this one event, which goes out whatever the webhook’s status. The answer is 409 if the webhook has a delivery of it already, or if ' +
          'its present event types or filter do not take it.',
        body: eventRecoverySchema,
        response: { 202: deliverySchema },
      },
    },
    async ({ caller, params, body }, reply) => {
      const event = found(await findEvent(db, caller, params.id), 'event');
      refuseSendingWhilePaused(caller, found(await webhooks.find(db, caller, body.webhookId), 'webhook'));
      const id = await db.transaction((tx) => recover(tx, caller, event.id, body.webhookId));
      return reply.code(202).send(await readDeliveryView(context, caller, id));
    },
  );
};
