import { z } from 'zod';
import { messageOf } from '../../core/errors.js';
import { type Backlog, readBacklog } from '../../store/stats/backlog.js';
import { METRICS_CONTENT_TYPE } from '../../telemetry/metrics.js';
import type { Routes } from '../context.js';

const upOrDown = z.enum(['up', 'down']);
const stateOf = (isUp: boolean) => (isUp ? 'up' : 'down');
const readiness = z
  .object({
    status: z.enum(['ready', 'unavailable']),
    database: upOrDown.describe('Down when PostgreSQL does not answer or takes no writes'),
    temporal: upOrDown,
    publishing: upOrDown.describe('Down while this process refuses events'),
    sending: upOrDown.describe('Down while due deliveries cannot go out'),
    problems: z.array(z.string()).describe('The causes, in words'),
  })
  .meta({ id: 'Readiness' });
const liveness = z.object({ status: z.literal('ok') }).meta({ id: 'Liveness' });

export const healthRoutes: Routes = async (app, { db, watch, health, metrics, temporalIsUp }) => {
  const tags = ['Health'];

  app.get(
    '/healthz',
    {
      schema: {
        tags,
        operationId: 'getLiveness',
        summary: 'Whether the process is alive',
        response: { 200: liveness },
      },
    },
    () => ({ status: 'ok' as const }),
  );

  app.get(
    '/readyz',
    {
      schema: {
        tags,
        operationId: 'getReadiness',
        summary: 'Whether events can be stored, and what else is wrong',
        description: 'Stays 200 while only sending is down, since events are still accepted.',
        response: { 200: readiness, 503: readiness },
      },
    },
    async (_request, reply) => {
      const { up, problems } = health.read(await temporalIsUp());
      if (!up.database) reply.code(503).header('retry-after', '1');
      return {
        status: up.database ? 'ready' : 'unavailable',
        database: stateOf(up.database),
        temporal: stateOf(up.temporal),
        publishing: stateOf(up.publishing),
        sending: stateOf(up.sending),
        problems,
      } as const;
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
      const [temporal, backlog] = await Promise.all([
        temporalIsUp(),
        watch.isUp ? currentBacklog() : undefined,
      ]);
      reply.type(METRICS_CONTENT_TYPE);
      return metrics.render({ up: health.read(temporal).up, backlog });
    },
  );
};
