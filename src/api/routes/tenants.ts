import { parseDuration } from '../../core/duration.js';
import { OPERATOR_TENANT } from '../../core/event.js';
import { found, invalidField } from '../../core/problems.js';
import { createApiKey } from '../../store/api-keys.js';
import { changeConfig } from '../../store/config-version.js';
import { mapPage } from '../../store/paging.js';
import { ensureTenant, findTenant, listTenants, saveTenant, selfAndAncestors } from '../../store/tenants.js';
import { ADMINS, READERS } from '../auth.js';
import type { Routes } from '../context.js';
import {
  newPortalSessionSchema,
  portalSessionSchema,
  tenantChangeSchema,
  tenantSchema,
} from '../schemas/access.js';
import { byId, pageOf, pageQuery } from '../schemas/common.js';
import { withIsoTime } from '../views.js';

export const tenantRoutes: Routes = async (app, { db, publicUrl }) => {
  const tags = ['Tenants'];

  app.put(
    '/v1/tenants/:id',
    {
      config: ADMINS,
      schema: {
        tags,
        operationId: 'putTenant',
        summary: 'Add a tenant, or set its name and parent',
        description: 'A field that is left out stays as it is, and null clears it.',
        params: byId,
        body: tenantChangeSchema,
        response: { 200: tenantSchema },
      },
    },
    ({ caller, params: { id }, body }) =>
      changeConfig(db, async (tx) => {
        const before = await findTenant(tx, caller, id);
        const { name = before?.name ?? null, parent = before?.parent ?? null } = body;
        if (parent && [id, parent].includes(OPERATOR_TENANT)) {
          throw invalidField('parent', `cannot put the operator tenant, ${OPERATOR_TENANT}, in a tree`);
        }
        if (parent && (await selfAndAncestors(tx, parent)).includes(id)) {
          throw invalidField('parent', 'would make a cycle: it is this tenant or one of its descendants');
        }
        return withIsoTime(await saveTenant(tx, { id, name, parent }));
      }),
  );

  app.get(
    '/v1/tenants',
    {
      config: READERS,
      schema: {
        tags,
        operationId: 'listTenants',
        summary: 'List tenants',
        querystring: pageQuery,
        response: { 200: pageOf(tenantSchema) },
      },
    },
    async ({ caller, query }) => mapPage(await listTenants(db, caller, query), withIsoTime),
  );

  app.get(
    '/v1/tenants/:id',
    {
      config: READERS,
      schema: {
        tags,
        operationId: 'getTenant',
        summary: 'Read a tenant',
        params: byId,
        response: { 200: tenantSchema },
      },
    },
    async ({ caller, params }) => withIsoTime(found(await findTenant(db, caller, params.id), 'tenant')),
  );

  app.post(
    '/v1/tenants/:id/portal-sessions',
    {
      config: ADMINS,
      schema: {
        tags,
        operationId: 'createPortalSession',
        summary: 'Open the console and the API to one tenant, for a while',
        params: byId,
        body: newPortalSessionSchema,
        response: { 201: portalSessionSchema },
      },
    },
    async ({ params, body, protocol, host }, reply) => {
      const expiresAt = new Date(Date.now() + parseDuration(body.expiresIn));
      await ensureTenant(db, params.id);
      const { id, key } = await createApiKey(db, {
        name: 'portal',
        role: 'portal',
        tenant: params.id,
        expiresAt,
      });
      // In the fragment, which browsers send to no server and so to no log.
      const url = `${publicUrl ?? `${protocol}://${host}`}/#token=${key}`;
      return reply.code(201).send({ id, url, token: key, expiresAt: expiresAt.toISOString() });
    },
  );
};
