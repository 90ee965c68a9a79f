import { type Logger, pino } from 'pino';
import pretty from 'pino-pretty';
import type { GivenSettings } from './settings.js';

export function createLogger(
  level: GivenSettings['HOOKWRIGHT_LOG_LEVEL'],
  format: 'json' | 'readable',
): Logger {
  if (format === 'readable') {
    return pino(
      { level, base: null },
      pretty({ sync: true, singleLine: true, translateTime: 'SYS:HH:MM:ss' }),
    );
  }
  return pino({
    level,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label) => ({ level: label }) },
  });
}
