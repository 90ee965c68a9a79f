import { parseDuration } from '../../core/duration.js';
import { found } from '../../core/problems.js';
import {
  type ApiKey,
  createApiKey,
  deletePortalSessions,
  listPortalSessions,
} from '../../store/access/api-keys.js';
import { audit } from '../../store/access/audit.js';
import { ensureTenant, findTenant } from '../../store/config/tenants.js';
import { mapPage } from '../../store/postgres/paging.js';
import { ADMINS } from '../auth.js';
import type { Routes } from '../context.js';
import { livePortalSessionSchema, newPortalSessionSchema, portalSessionSchema } from '../schemas/access.js';
import { byId, noContent, pageOf, pageQuery } from '../schemas/common.js';
import { entryAbout } from './api-keys.js';

const PATH = '/v1/tenants/:id/portal-sessions';

const sessionView = ({ id, tail, createdAt, expiresAt }: ApiKey) => ({
  id,
  tokenMaskedTail: `****${tail}`,
  createdAt: createdAt.toISOString(),
  expiresAt: expiresAt?.toISOString() ?? '',
});

export const portalSessionRoutes: Routes = async (app, { db, publicUrl }) => {
  const shared = { tags: ['Tenants'], params: byId };

  app.post(
    PATH,
    {
      config: ADMINS,
      schema: {
        ...shared,
        operationId: 'createPortalSession',
        summary: 'Open the console and the API to one tenant, for a while',
        body: newPortalSessionSchema,
        response: { 201: portalSessionSchema },
      },
    },
    async ({ caller, params: { id: tenant }, body, protocol, host }, reply) => {
      const expiresAt = new Date(Date.now() + parseDuration(body.expiresIn));
      const { id, key } = await db.transaction(async (tx) => {
        await ensureTenant(tx, tenant);
        const session = await createApiKey(tx, { name: 'portal', role: 'portal', tenant, expiresAt });
        await audit(tx, caller, entryAbout(session, 'created'));
        return session;
      });
      // In the fragment, which browsers send to no server and so to no log.
      const url = `${publicUrl ?? `${protocol}://${host}`}/#token=${key}`;
      return reply.code(201).send({ id, url, token: key, expiresAt: expiresAt.toISOString() });
    },
  );

  app.get(
    PATH,
    {
      config: ADMINS,
      schema: {
        ...shared,
        operationId: 'listPortalSessions',
        summary: 'List a tenant’s portal sessions that have not expired',
        querystring: pageQuery,
        response: { 200: pageOf(livePortalSessionSchema) },
      },
    },
    async ({ caller, params, query }) => {
      const { id } = found(await findTenant(db, caller, params.id), 'tenant');
      return mapPage(await listPortalSessions(db, id, query), sessionView);
    },
  );

  app.delete(
    PATH,
    {
      config: ADMINS,
      schema: {
        ...shared,
        operationId: 'revokePortalSessions',
        summary: 'Revoke all of a tenant’s portal sessions, at once',
        description: 'To revoke one, delete its id as an API key.',
        response: { 204: noContent },
      },
    },
    async ({ caller, params }, reply) => {
      await db.transaction(async (tx) => {
        const { id } = found(await findTenant(tx, caller, params.id), 'tenant');
        const revoked = await deletePortalSessions(tx, id);
        await audit(
          tx,
          caller,
          revoked.map((session) => entryAbout(session, 'revoked')),
        );
      });
      return reply.code(204).send();
    },
  );
};
