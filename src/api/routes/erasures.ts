import { z } from 'zod';
import type { Principal } from '../../core/access.js';
import { eventNameField, nameField } from '../../core/fields.js';
import { found } from '../../core/problems.js';
import { workflowIdOf } from '../../core/workflow-contract.js';
import { mapPage } from '../../store/postgres/paging.js';
import { type Erasure, findErasure, listErasures } from '../../store/retention/erasures.js';
import { ADMINS } from '../auth.js';
import type { Routes } from '../context.js';
import { eraseEvent, startErasure } from '../erasure-requests.js';
import { byId, pageOf, pageQuery } from '../schemas/common.js';
import { eventErasureSchema, newErasureSchema, tenantErasureSchema } from '../schemas/erasures.js';
import { withIsoTime, workflowUrlFor } from '../views.js';

const OPERATORS = { roles: ['admin', 'viewer'] } as const;

export const erasureRoutes: Routes = async (app, context) => {
  const { db } = context;
  const tags = ['Erasure'];
  const view = (caller: Principal, erasure: Erasure): z.input<typeof tenantErasureSchema> => ({
    ...withIsoTime(erasure),
    finishedAt: erasure.finishedAt?.toISOString() ?? null,
    workflowUrl: workflowUrlFor(context, caller, workflowIdOf('erasure', erasure.id)),
  });

  app.post(
    '/v1/events/:id/erasures',
    {
      config: ADMINS,
      schema: {
        tags,
        operationId: 'eraseEvent',
        summary: 'Erase an event’s data, attributes and replies, and cancel its deliveries',
        description:
          'It is done when the call answers, and cannot be undone. Ids, types, times and outcomes stay. ' +
          'A request that is under way is not recalled, and its reply is not kept. A repeat changes nothing.',
        params: z.object({ id: eventNameField }),
        body: newErasureSchema,
        response: { 200: eventErasureSchema },
      },
    },
    async ({ caller, params, body }) => {
      const erasure = await eraseEvent(db, caller, params.id, body?.reason);
      return { ...erasure, erasedAt: erasure.erasedAt.toISOString() };
    },
  );

  app.post(
    '/v1/tenants/:id/erasures',
    {
      config: ADMINS,
      schema: {
        tags,
        operationId: 'eraseTenant',
        summary: 'Start to erase every event that a tenant has now',
        description:
          'It leaves alone the events of its descendants, events that are published later, and the tenant’s ' +
          'name and webhooks. The tenant’s audit entries lose their values and reasons.',
        params: byId,
        body: newErasureSchema,
        response: { 202: tenantErasureSchema },
      },
    },
    async ({ caller, params, body }, reply) =>
      reply.code(202).send(view(caller, await startErasure(db, caller, params.id, body?.reason))),
  );

  app.get(
    '/v1/tenants/:id/erasures',
    {
      config: OPERATORS,
      schema: {
        tags,
        operationId: 'listTenantErasures',
        summary: 'List a tenant’s erasures, newest first',
        params: byId,
        querystring: pageQuery,
        response: { 200: pageOf(tenantErasureSchema) },
      },
    },
    async ({ caller, params, query }) =>
      mapPage(await listErasures(db, params.id, query), (erasure) => view(caller, erasure)),
  );

  app.get(
    '/v1/tenants/:id/erasures/:erasureId',
    {
      config: OPERATORS,
      schema: {
        tags,
        operationId: 'getTenantErasure',
        summary: 'Read the progress of a tenant’s erasure',
        params: byId.extend({ erasureId: nameField }),
        response: { 200: tenantErasureSchema },
      },
    },
    async ({ caller, params }) =>
      view(caller, found(await findErasure(db, params.id, params.erasureId), 'erasure')),
  );
};
