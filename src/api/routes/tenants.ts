import { changesBetween } from '../../core/changes.js';
import { OPERATOR_TENANT } from '../../core/event.js';
import { found, invalidField } from '../../core/problems.js';
import { audit } from '../../store/access/audit.js';
import { findTenant, listTenants, saveTenant, selfAndAncestors } from '../../store/config/tenants.js';
import { changeConfig } from '../../store/config/version.js';
import { mapPage } from '../../store/postgres/paging.js';
import { ADMINS, READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { tenantChangeSchema, tenantSchema } from '../schemas/access.js';
import { byId, lookup, pageOf, pageQuery } from '../schemas/common.js';
import { withIsoTime } from '../views.js';

export const tenantRoutes: Routes = async (app, { db }) => {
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
        const changes = changesBetween(before, { name, parent });
        const action = before ? 'tenant.changed' : 'tenant.created';
        if (!before || changes.length > 0)
          await audit(tx, caller, { action, subjectId: id, tenant: id, changes });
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
        querystring: pageQuery.extend({
          search: lookup.optional().describe('Part of the id or name, in any case'),
        }),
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
};
