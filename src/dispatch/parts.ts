import type { Logger } from 'pino';
import type { ConfigCache } from '../routing/config-cache.js';
import type { Database } from '../store/postgres/database.js';
import type { Health } from '../telemetry/health.js';
import type { Allowance } from './allowance.js';
import type { AttemptDependencies } from './attempt.js';
import type { Launcher } from './launcher.js';

/** All that dispatch needs of the world. */
export interface Surroundings extends AttemptDependencies {
  db: Database;
  launcher: Launcher;
  config: ConfigCache;
  health: Health;
  log: Logger;
}

export interface Parts extends Surroundings {
  /** Names this worker's leases. */
  workerId: string;
  allowance: Allowance;
}
