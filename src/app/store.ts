import type { Logger } from 'pino';
import { SetupError } from '../core/errors.js';
import { connectionFailure } from '../store/postgres/connect.js';
import { Database, type DatabaseUnavailable } from '../store/postgres/database.js';
import { TOO_MANY_CONNECTIONS } from '../store/postgres/sql-states.js';
import { DatabaseWatch } from '../store/postgres/watch.js';
import { migrate } from '../store/schema/migrate.js';
import { POOL_SIZE, warningsOf } from '../store/schema/requirements.js';
import { adoptEncryptionKey } from '../store/secrets/key-check.js';
import type { Vault } from '../store/secrets/vault.js';
import type { Health } from '../telemetry/health.js';
import { DatabaseCheck } from './health/database.js';

export interface Store {
  db: Database;
  /** Apart from `db`, so that a slow query by a person never holds up a publish or an attempt. */
  hotDb: Database;
  watch: DatabaseWatch;
  close(): Promise<void>;
}

/** A pool that can get no connection at all may be kept out by our other one. */
function askForRoom({ pool }: Database, { code }: DatabaseUnavailable): void {
  if (code === TOO_MANY_CONNECTIONS) pool.makeRoom().catch(() => {});
}

/** Brings the database up to date, connects to it, and keeps `health` told of it. */
export async function openStore(url: string, vault: Vault, health: Health, log: Logger): Promise<Store> {
  const found = await migrate(url);
  for (const warning of warningsOf(found)) log.warn(warning);

  const check = new DatabaseCheck(health, log);
  const pool = { url, schema: found.schema, connections: POOL_SIZE };
  const db: Database = new Database({ ...pool, onUnavailable: (error) => askForRoom(hotDb, error) });
  const hotDb = new Database({
    ...pool,
    fixedPlans: true,
    onUnavailable(error) {
      check.noteFailure(error);
      askForRoom(db, error);
    },
  });
  const watch = new DatabaseWatch(url);

  async function close(): Promise<void> {
    check.stop();
    await Promise.all([watch.stop(), db.close(), hotDb.close()]);
  }

  try {
    const resealed = await adoptEncryptionKey(db, vault);
    if (resealed > 0) log.info({ webhooks: resealed }, 'Stored secrets are now under the new encryption key');
  } catch (error) {
    await close();
    throw error instanceof SetupError ? error : connectionFailure(url, error);
  }
  watch.on('down', () => {
    db.pool.dropConnections();
    hotDb.pool.dropConnections();
  });
  watch.on('refused', (reason) =>
    log.warn({ reason }, 'PostgreSQL will not let us listen, so work is polled for'),
  );
  check.start(hotDb, watch);
  // The rest of a start keeps the process busy, which could pass for a database that is slow to answer.
  await watch.start();
  return { db, hotDb, watch, close };
}
