import { z } from 'zod';
import { messageOf } from '../../core/errors.js';
import { type Backlog, readBacklog } from '../../store/backlog.js';
import { METRICS_CONTENT_TYPE } from '../../telemetry/metrics.js';
import type { Routes } from '../context.js';

const upOrDown = z.enum(['up', 'down']);
const readiness = z.object({
  status: z.enum(['ready', 'unavailable']),
  database: upOrDown,
  temporal: upOrDown,
});

export const healthRoutes: Routes = async (app, { db, watch, metrics, temporalIsUp }) => {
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

  /** Scrapes that overlap share one reading, so that they never take up the pool. */
  let reading: Promise<Backlog | undefined> | undefined;
  function currentBacklog() {
    reading ??= readBacklog(db)
      .catch((error) => void app.log.warn({ reason: messageOf(error) }, 'The backlog could not be measured'))
      .finally(() => {
        reading = undefined;
      });
    return reading;
  }

  app.get(
    '/metrics',
    {
      config: { roles: ['admin', 'viewer'] },
      schema: {
        tags,
        operationId: 'getMetrics',
        summary: 'Metrics for Prometheus',
        response: {
          200: { description: 'The text format', content: { 'text/plain': { schema: z.string() } } },
        },
      },
    },
    async (_request, reply) => {
      const databaseIsUp = watch.isUp;
      const [temporal, backlog] = await Promise.all([
        temporalIsUp(),
        databaseIsUp ? currentBacklog() : undefined,
      ]);
      reply.type(METRICS_CONTENT_TYPE);
      return metrics.render({ databaseIsUp, temporalIsUp: temporal, backlog });
    },
  );
};
