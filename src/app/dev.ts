import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { openDataFolder } from '../embedded/data-folder.js';
import { startPostgres } from '../embedded/postgres.js';
import type { Progress } from '../embedded/server-process.js';
import { startTemporal } from '../embedded/temporal.js';
import { generateKey } from '../store/access/api-keys.js';
import { startEngine } from './engine.js';
import { keepAlive } from './keep-alive.js';
import { checkPortIsFree } from './listen.js';
import { migrateWithProgress } from './migration.js';
import {
  DEFAULT_PORT,
  type Environment,
  readGivenSettings,
  readSettings,
  withoutBlanks,
} from './settings.js';
import { Teardown } from './teardown.js';

export interface DevInstance {
  url: string;
  adminKey: string;
  temporalUiUrl: string | undefined;
  dataFolder: string;
  allowedNetworks: string;
  stop(): Promise<void>;
}

/** The engine, with embedded servers and generated keys for whatever the environment does not give. */
export function startDev(environment: Environment, log: Logger, progress: Progress): Promise<DevInstance> {
  const given = readGivenSettings(environment);
  return Teardown.around(async (teardown) => {
    const folder = await openDataFolder(given.HOOKWRIGHT_DATA_DIR);
    teardown.add(folder.close);
    await checkPortIsFree(given.HOST, given.PORT ?? DEFAULT_PORT);
    const dataDir = folder.path;
    const env = withoutBlanks(environment);
    env.HOOKWRIGHT_ALLOW_NETWORKS ??= 'loopback';
    env.HOOKWRIGHT_ADMIN_KEY ??= await folder.keep('admin-key', () => generateKey('admin'));
    env.HOOKWRIGHT_ENCRYPTION_KEY ??= await folder.keep('encryption-key', () =>
      randomBytes(32).toString('hex'),
    );

    if (!env.TEMPORAL_ADDRESS) {
      const options = {
        dataDir,
        progress,
        binary: given.HOOKWRIGHT_TEMPORAL_BIN,
        namespace: given.TEMPORAL_NAMESPACE,
      };
      const temporal = await keepAlive('Temporal', log, (port) => startTemporal({ ...options, port }));
      teardown.add(temporal.stop);
      // Credentials in the environment are meant for some other Temporal.
      for (const name of Object.keys(env)) if (/^TEMPORAL_(TLS|API_KEY)/.test(name)) delete env[name];
      env.TEMPORAL_ADDRESS = temporal.first.address;
      if (temporal.first.uiUrl) env.HOOKWRIGHT_TEMPORAL_UI_URL ??= temporal.first.uiUrl;
    }
    if (!env.DATABASE_URL) {
      const postgres = await keepAlive('PostgreSQL', log, (port) =>
        startPostgres({ dataDir, progress, port }),
      );
      teardown.add(postgres.stop);
      // Whatever PGSSLMODE says, which is meant for some other server.
      env.DATABASE_URL = `${postgres.first.url}?sslmode=disable`;
    }

    const settings = readSettings(env);
    await migrateWithProgress(settings.DATABASE_URL, progress);
    progress('Starting the API and the worker');
    const { url = '', stop } = await startEngine({
      role: 'all',
      settings,
      log,
      mailFolder: join(dataDir, 'mail'),
    });
    teardown.add(stop);
    const adminKey = settings.HOOKWRIGHT_ADMIN_KEY;
    await folder.announce({ apiUrl: url, adminKey });
    return {
      url,
      adminKey,
      temporalUiUrl: settings.HOOKWRIGHT_TEMPORAL_UI_URL,
      dataFolder: dataDir,
      allowedNetworks: env.HOOKWRIGHT_ALLOW_NETWORKS,
      stop: teardown.run,
    };
  });
}
