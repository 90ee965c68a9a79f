import { z } from 'zod';
import { eventNameField } from '../../core/fields.js';
import { found } from '../../core/problems.js';
import { redact } from '../../core/redact.js';
import { deliveriesOfEvents } from '../../store/history/deliveries.js';
import { findEvent, type KeptEvent, listEvents } from '../../store/history/events.js';
import { type PayloadView, payloadHints } from '../../store/history/payloads.js';
import type { Queryable } from '../../store/postgres/database.js';
import { mapPage } from '../../store/postgres/paging.js';
import { ANYONE } from '../auth.js';
import { sendJsonText, withRawMember } from '../body.js';
import type { Routes } from '../context.js';
import { deliveryViews } from '../delivery-view.js';
import { payloadViewOf } from '../payload-view.js';
import { eventDetailSchema, eventQuery, eventSchema } from '../schemas/events.js';
import { searchPageOf } from '../schemas/search.js';

type ListedEvent = Omit<KeptEvent, 'data'>;

/** Reads what the views of these events need, and answers with the function that makes one. */
async function viewerOf(db: Queryable, view: PayloadView, events: ListedEvent[]) {
  const ids = events.map(({ id }) => id);
  const hints = await payloadHints(db, view, ids);
  return ({ id, type, tenant, createdAt, attributes, orderingKey, deliverAt, erasedAt }: ListedEvent) => ({
    id,
    type,
    tenant,
    attributes,
    orderingKey,
    createdAt: createdAt.toISOString(),
    deliverAt: deliverAt?.toISOString() ?? null,
    hint: hints.get(id) ?? null,
    erasedAt: erasedAt?.toISOString() ?? null,
  });
}

export const eventRoutes: Routes = async (app, context) => {
  const { db } = context;
  const tags = ['Events'];

  app.get(
    '/v1/events',
    {
      config: ANYONE,
      schema: {
        tags,
        operationId: 'listEvents',
        summary: 'List or search events, without their data',
        querystring: eventQuery,
        response: { 200: searchPageOf(eventSchema) },
      },
    },
    async ({ caller, query }) => {
      const view = await payloadViewOf(db, caller);
      const page = await listEvents(db, view, query);
      return mapPage(page, await viewerOf(db, view, page.data));
    },
  );

  app.get(
    '/v1/events/:id',
    {
      config: ANYONE,
      schema: {
        tags,
        operationId: 'getEvent',
        summary: 'Read an event with its data and deliveries',
        description:
          'The id may also be the `evt_<32 hex>` that a profile derived from it. ' +
          'A portal token does not see what is redacted for any of its tenant’s webhooks.',
        params: z.object({ id: eventNameField }),
        response: { 200: eventDetailSchema },
      },
    },
    async ({ caller, params }, reply) => {
      const event = found(await findEvent(db, caller, params.id), 'event');
      const deliveries = await deliveriesOfEvents(db, caller, [event.id]);
      const view = await payloadViewOf(db, caller);
      const eventView = await viewerOf(db, view, [event]);
      const detail = {
        ...eventView(event),
        deliveries: await deliveryViews(context, caller, deliveries),
      };
      return sendJsonText(reply, withRawMember(detail, 'data', redact(event.data, view.hiddenPaths)));
    },
  );
};
