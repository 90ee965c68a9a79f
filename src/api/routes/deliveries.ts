import { z } from 'zod';
import type { Principal } from '../../core/access.js';
import { found } from '../../core/problems.js';
import { findAnyWebhook } from '../../store/config/webhooks.js';
import type { DeliveryQuery } from '../../store/history/deliveries.js';
import { attemptViews } from '../attempt-view.js';
import { ANYONE } from '../auth.js';
import type { Routes } from '../context.js';
import { listDeliveryViews, readDeliveryView } from '../delivery-view.js';
import { byId, uuid } from '../schemas/common.js';
import { deliveryDetailSchema, deliveryQuery, deliverySchema } from '../schemas/deliveries.js';
import { searchPageOf } from '../schemas/search.js';
import { deliveryChangeRoutes } from './delivery-changes.js';
import { deliveryExportRoutes } from './delivery-export.js';

const params = z.object({ id: uuid });

export const deliveryRoutes: Routes = async (app, context) => {
  const { db } = context;
  const tags = ['Deliveries'];
  const read = (caller: Principal, id: string) => readDeliveryView(context, caller, id);
  const list = (caller: Principal, query: DeliveryQuery) => listDeliveryViews(context, caller, query);

  app.register(deliveryChangeRoutes, context);
  app.register(deliveryExportRoutes, context);

  app.get(
    '/v1/deliveries',
    {
      config: ANYONE,
      schema: {
        tags,
        operationId: 'listDeliveries',
        summary: 'List deliveries',
        querystring: deliveryQuery,
        response: { 200: searchPageOf(deliverySchema) },
      },
    },
    ({ caller, query }) => list(caller, query),
  );

  app.get(
    '/v1/deliveries/:id',
    {
      config: ANYONE,
      schema: {
        tags,
        operationId: 'getDelivery',
        summary: 'Read a delivery with its attempts',
        params,
        response: { 200: deliveryDetailSchema },
      },
    },
    async ({ caller, params: { id } }) => {
      const delivery = await read(caller, id);
      return { ...delivery, attempts: await attemptViews(db, caller, delivery) };
    },
  );

  app.get(
    '/v1/webhooks/:id/deliveries',
    {
      config: ANYONE,
      schema: {
        tags,
        operationId: 'listWebhookDeliveries',
        summary: 'List a webhook’s deliveries',
        params: byId,
        querystring: deliveryQuery.omit({ webhookId: true }),
        response: { 200: searchPageOf(deliverySchema) },
      },
    },
    async ({ caller, params: { id }, query }) => {
      found(await findAnyWebhook(db, caller, id), 'webhook');
      return list(caller, { ...query, webhookId: id });
    },
  );
};
