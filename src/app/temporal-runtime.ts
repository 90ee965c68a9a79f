import { DefaultLogger, makeTelemetryFilterString, Runtime } from '@temporalio/worker';
import type { Logger } from 'pino';
import { messageOf } from '../core/errors.js';
import { DatabaseUnavailable } from '../store/postgres/database.js';

let log: Logger | undefined;

/**
 * The SDK has one runtime for the process. Signals are left to us, and its log goes to ours at debug level,
 * faults apart: it warns of every failed workflow and every retry, and we report those ourselves.
 */
export function installTemporalRuntime(logger: Logger): void {
  const isFirst = log === undefined;
  log = logger;
  if (!isFirst) return;
  Runtime.install({
    shutdownSignals: [],
    logger: new DefaultLogger('WARN', ({ level, message, meta }) => {
      const facts = { workflowId: meta?.workflowId, reason: meta?.error && messageOf(meta.error) };
      const isOurFault = message === 'Activity failed' && !(meta?.error instanceof DatabaseUnavailable);
      log?.[isOurFault ? 'error' : level === 'ERROR' ? 'warn' : 'debug'](facts, `Temporal SDK: ${message}`);
    }),
    telemetryOptions: {
      logging: { filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }), forward: {} },
    },
  });
}
