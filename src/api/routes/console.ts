import { join } from 'node:path';
import serveStatic from '@fastify/static';
import { PACKAGE_ROOT } from '../../core/version.js';
import type { Routes } from '../context.js';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** One route for each file. The console's own pages live in the fragment, so any other path stays a 404. */
export const consoleRoutes: Routes = async (app) => {
  app.addHook('onRequest', async (_request, reply) => {
    reply.headers({
      'content-security-policy': POLICY,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
    });
  });
  await app.register(serveStatic, { root: join(PACKAGE_ROOT, 'dist', 'console'), wildcard: false });
};
