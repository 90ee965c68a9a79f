import { join } from 'node:path';
import serveStatic from '@fastify/static';
import type { Portal } from '../../core/portal.js';
import { PACKAGE_ROOT } from '../../core/version.js';
import type { Routes } from '../context.js';
import { brandSchema } from '../schemas/access.js';

function policyOf({ brand: { logoUrl }, frameOrigins }: Portal): string {
  const logoSources = logoUrl ? [logoUrl.startsWith('data:') ? 'data:' : new URL(logoUrl).origin] : [];
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    ["img-src 'self'", ...logoSources].join(' '),
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    `frame-ancestors ${frameOrigins.join(' ') || "'none'"}`,
    "require-trusted-types-for 'script'",
  ].join('; ');
}

/** One route for each file. The console's own pages live in the fragment, so any other path stays a 404. */
export const consoleRoutes: Routes = async (app, { portal }) => {
  const policy = policyOf(portal);
  app.addHook('onRequest', async (_request, reply) => {
    reply.headers({
      'content-security-policy': policy,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
    });
  });
  await app.register(serveStatic, { root: join(PACKAGE_ROOT, 'dist', 'console'), wildcard: false });

  app.get(
    '/portal-brand',
    {
      schema: {
        tags: ['Tenants'],
        operationId: 'getPortalBrand',
        summary: 'The portal’s name, logo and colour',
        description: 'Needs no key, since a link that has expired shows them too.',
        response: { 200: brandSchema },
      },
    },
    () => portal.brand,
  );
};
