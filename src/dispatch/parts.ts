import type { Logger } from 'pino';
import type { Database } from '../store/postgres/database.js';
import type { Health } from '../telemetry/health.js';
import type { Capacity } from './capacity.js';
import type { Launcher } from './launcher.js';
import type { Workload } from './workload.js';

/** What a worker's loops and its courier all stand on. */
export interface Parts {
  db: Database;
  launcher: Launcher;
  workload: Workload;
  capacity: Capacity;
  health: Health;
  log: Logger;
  now: () => number;
}
