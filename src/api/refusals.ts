import type { FastifyError, FastifyInstance } from 'fastify';
import { messageOf } from '../core/errors.js';
import { Problem } from '../core/problems.js';
import { DatabaseUnavailable } from '../store/postgres/database.js';
import type { RefusalCode } from '../telemetry/metrics.js';
import type { ApiContext } from './context.js';

/** Refusals come and go from one request to the next, so they are over when there has been none for this long. */
const QUIET_MS = 10_000;

const SUMMARIES: Record<RefusalCode, string> = {
  database_unavailable: 'Events are being refused, since statements in PostgreSQL fail',
  overloaded: 'Events are being refused, since this process has too much in hand',
  internal: 'Events are being refused, because of a fault in the server',
};

function refusalOf(error: FastifyError): RefusalCode | undefined {
  if (error instanceof DatabaseUnavailable) return 'database_unavailable';
  if (error instanceof Problem) return error.code === 'overloaded' ? error.code : undefined;
  return (error.statusCode ?? 500) >= 500 ? 'internal' : undefined;
}

/** Counts and reports the publishes that are refused through no fault of their own. */
export function reportRefusals(app: FastifyInstance, { health, metrics }: ApiContext): void {
  let quiet: NodeJS.Timeout | undefined;
  app.addHook('onClose', async () => clearTimeout(quiet));
  app.addHook('onError', async ({ routeOptions }, _reply, error) => {
    const code = routeOptions.schema?.operationId?.startsWith('publish') && refusalOf(error);
    if (!code) return;
    metrics.noteRefusal(code);
    if (health.has('database')) return;
    if (!health.has('publishing'))
      health.report('publishing', { summary: SUMMARIES[code], reason: messageOf(error) });
    clearTimeout(quiet);
    quiet = setTimeout(() => health.report('publishing', undefined), QUIET_MS).unref();
  });
}
