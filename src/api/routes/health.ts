import { z } from 'zod';
import type { Routes } from '../context.js';

const upOrDown = z.enum(['up', 'down']);
const readiness = z.object({
  status: z.enum(['ready', 'unavailable']),
  database: upOrDown,
  temporal: upOrDown,
});

export const healthRoutes: Routes = async (app, { watch, temporalIsUp }) => {
  const tags = ['Health'];

  app.get(
    '/healthz',
    {
      schema: {
        tags,
        summary: 'Whether the process is alive',
        response: { 200: z.object({ status: z.literal('ok') }) },
      },
    },
    () => ({ status: 'ok' as const }),
  );

  app.get(
    '/readyz',
    {
      schema: {
        tags,
        summary: 'Whether events are being accepted',
        description: 'Stays 200 while Temporal is down, since events are still accepted.',
        response: { 200: readiness, 503: readiness },
      },
    },
    async (_request, reply) => {
      const temporal = (await temporalIsUp()) ? 'up' : 'down';
      const status = watch.isUp ? 'ready' : 'unavailable';
      if (status !== 'ready') reply.code(503).header('retry-after', '1');
      return { status, database: watch.isUp ? 'up' : 'down', temporal } as const;
    },
  );
};
