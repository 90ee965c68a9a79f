import type { z } from 'zod';
import type { Principal } from '../core/access.js';
import { found } from '../core/problems.js';
import { workflowIdOf } from '../core/workflow-contract.js';
import {
  type Delivery,
  type DeliveryQuery,
  findDelivery,
  listDeliveries,
} from '../store/history/deliveries.js';
import { type PayloadView, payloadHints } from '../store/history/payloads.js';
import { waitsOf } from '../store/history/waits.js';
import type { ApiContext } from './context.js';
import { payloadViewOf } from './payload-view.js';
import type { deliverySchema } from './schemas/deliveries.js';
import { workflowUrlFor } from './views.js';

export type DeliveryView = z.input<typeof deliverySchema>;

export async function deliveryViews(
  context: ApiContext,
  caller: Principal,
  deliveries: Delivery[],
  view?: PayloadView,
): Promise<DeliveryView[]> {
  const { db } = context;
  const waits = await waitsOf(db, deliveries, Date.now());
  const eventIds = deliveries.map(({ eventId }) => eventId);
  const hints = await payloadHints(db, view ?? (await payloadViewOf(db, caller)), eventIds);
  return deliveries.map((delivery) => {
    const { id, eventId, eventType, webhookId, tenant, status, attemptCount, lastError, burstId } = delivery;
    const workflowId = burstId ? workflowIdOf('burst', burstId) : workflowIdOf('delivery', id);
    const wait = waits.get(id);
    return {
      id,
      eventId,
      eventType,
      hint: hints.get(eventId) ?? null,
      webhookId,
      tenant,
      status,
      attemptCount,
      nextAttemptAt: status === 'HELD' ? null : (delivery.nextAttemptAt?.toISOString() ?? null),
      waitingFor: wait ? { ...wait, until: wait.until?.toISOString() ?? null } : null,
      lastError,
      erased: delivery.erased,
      createdAt: delivery.createdAt.toISOString(),
      workflowUrl: workflowUrlFor(context, caller, workflowId),
      hasWorkflow: delivery.workflowHasRun,
    };
  });
}

export async function readDeliveryView(context: ApiContext, caller: Principal, id: string) {
  const delivery = found(await findDelivery(context.db, caller, id), 'delivery');
  return found((await deliveryViews(context, caller, [delivery]))[0], 'delivery');
}

export async function listDeliveryViews(context: ApiContext, caller: Principal, query: DeliveryQuery) {
  const view = await payloadViewOf(context.db, caller);
  const page = await listDeliveries(context.db, view, query);
  return { ...page, data: await deliveryViews(context, caller, page.data, view) };
}
