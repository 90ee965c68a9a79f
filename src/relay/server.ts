import Fastify, { type FastifyInstance } from 'fastify';
import { METRICS_CONTENT_TYPE } from '../telemetry/metrics.js';
import type { Status } from './status.js';

/** These tell nothing of any event or tenant, so they need no key. */
export function createHealthServer(status: Status): FastifyInstance {
  return Fastify({ forceCloseConnections: true })
    .get('/healthz', async () => ({ status: 'ok' }))
    .get('/readyz', async (_request, reply) => {
      const { problem } = status;
      reply.code(problem ? 503 : 200);
      return problem ? { status: 'unavailable', problems: [problem] } : { status: 'ready', problems: [] };
    })
    .get('/metrics', (_request, reply) => {
      reply.type(METRICS_CONTENT_TYPE);
      return status.renderMetrics();
    });
}
