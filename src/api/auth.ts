import { timingSafeEqual } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import { type Principal, ROLES, type Role } from '../core/access.js';
import { Batcher } from '../core/batcher.js';
import { Problem } from '../core/problems.js';
import { findPrincipals, hashKey } from '../store/access/api-keys.js';
import { DatabaseUnavailable } from '../store/postgres/database.js';
import type { ApiContext } from './context.js';

const allow = (...roles: Role[]) => ({ roles });

/** A portal token is in most of these, and each query it reaches is held to its tenant. */
export const ANYONE = allow(...ROLES);
export const ADMINS = allow('admin');
export const PUBLISHERS = allow('admin', 'publisher');
export const RESENDERS = allow('admin', 'publisher', 'portal');
export const READERS = allow('admin', 'viewer', 'portal');
export const MANAGERS = allow('admin', 'portal');

const ROOT: Principal = { name: 'HOOKWRIGHT_ADMIN_KEY', role: 'admin', tenant: null, expiresAt: null };

/** Keys are looked up on every request, so that revoking one takes effect at once in every process. */
export function requireKeys(app: FastifyInstance, { hotDb, watch, adminKey }: ApiContext): void {
  const rootHash = hashKey(adminKey);
  const lookups = new Batcher((hashes: Buffer[]) => findPrincipals(hotDb, hashes), {
    maxWeight: 100,
    concurrency: 2,
  });

  app.decorateRequest('caller');
  app.addHook('onRoute', ({ url, method, config }) => {
    if (url.startsWith('/v1') && !config?.roles) throw new Error(`${method} ${url} does not name its roles`);
  });
  app.addHook('onRequest', async (request) => {
    const { roles } = request.routeOptions.config;
    if (!roles) return;
    const key = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (!key) throw new Problem('unauthorized', 'Send a key in the header "Authorization: Bearer <key>".');
    if (!watch.isUp && request.url.startsWith('/v1')) throw new DatabaseUnavailable('It does not answer.');
    const hash = hashKey(key);
    const caller = timingSafeEqual(hash, rootHash) ? ROOT : await lookups.add(hash);
    if (!caller) throw new Problem('unauthorized', 'The key is wrong, expired or revoked.');
    if (!roles.includes(caller.role)) {
      throw new Problem(
        'forbidden',
        `This needs the role ${roles.join(' or ')}, and the key’s is ${caller.role}.`,
      );
    }
    request.caller = caller;
  });
}
