import type { NewAuditEntry } from '../../core/audit.js';
import { found } from '../../core/problems.js';
import { type ApiKey, createApiKey, deleteApiKey, listApiKeys } from '../../store/access/api-keys.js';
import { audit } from '../../store/access/audit.js';
import { findTenant } from '../../store/config/tenants.js';
import { mapPage } from '../../store/postgres/paging.js';
import { ADMINS, ANYONE } from '../auth.js';
import type { Routes } from '../context.js';
import { apiKeySchema, apiKeyWithSecretSchema, callerSchema, newApiKeySchema } from '../schemas/access.js';
import { byId, noContent, pageOf, pageQuery } from '../schemas/common.js';
import { withIsoTime } from '../views.js';

const keyView = <Key extends ApiKey>(key: Key) => ({ ...withIsoTime(key), keyMaskedTail: `****${key.tail}` });

export function entryAbout(
  { id, name, role, tenant, expiresAt }: ApiKey,
  what: 'created' | 'revoked',
): NewAuditEntry {
  return role === 'portal'
    ? { action: `portal_session.${what}`, subjectId: id, tenant, details: { expiresAt } }
    : { action: `key.${what}`, subjectId: id, details: { name, role } };
}

export const apiKeyRoutes: Routes = async (app, { db, portal }) => {
  const tags = ['Keys'];

  app.post(
    '/v1/api-keys',
    {
      config: ADMINS,
      schema: {
        tags,
        operationId: 'createApiKey',
        summary: 'Make a key',
        body: newApiKeySchema,
        response: { 201: apiKeyWithSecretSchema },
      },
    },
    async ({ caller, body }, reply) => {
      const created = await db.transaction(async (tx) => {
        const key = await createApiKey(tx, { ...body, tenant: null, expiresAt: null });
        await audit(tx, caller, entryAbout(key, 'created'));
        return key;
      });
      return reply.code(201).send(keyView(created));
    },
  );

  app.get(
    '/v1/api-keys',
    {
      config: ADMINS,
      schema: {
        tags,
        operationId: 'listApiKeys',
        summary: 'List keys',
        querystring: pageQuery,
        response: { 200: pageOf(apiKeySchema) },
      },
    },
    async ({ query }) => mapPage(await listApiKeys(db, query), keyView),
  );

  app.delete(
    '/v1/api-keys/:id',
    {
      config: ADMINS,
      schema: {
        tags,
        operationId: 'deleteApiKey',
        summary: 'Revoke a key or a portal session, at once',
        params: byId,
        response: { 204: noContent },
      },
    },
    async ({ caller, params }, reply) => {
      await db.transaction(async (tx) => {
        const key = found(await deleteApiKey(tx, params.id), 'key');
        await audit(tx, caller, entryAbout(key, 'revoked'));
      });
      return reply.code(204).send();
    },
  );

  app.get(
    '/v1/me',
    {
      config: ANYONE,
      schema: {
        tags,
        operationId: 'getCaller',
        summary: 'Read the role of the key in use',
        response: { 200: callerSchema },
      },
    },
    async ({ caller, caller: { role, tenant, expiresAt } }) => ({
      role,
      tenant,
      tenantName: tenant === null ? null : ((await findTenant(db, caller, tenant))?.name ?? null),
      expiresAt: expiresAt?.toISOString() ?? null,
      profiles: (role === 'portal' && portal.profiles) || null,
    }),
  );
};
