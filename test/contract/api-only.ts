import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEngine } from '../../src/app/engine.js';
import { createLogger } from '../../src/app/logger.js';
import { readSettings } from '../../src/app/settings.js';
import { Teardown } from '../../src/app/teardown.js';
import { startPostgres } from '../../src/embedded/postgres.js';
import { listen } from '../support/listen.js';

/** An API on a PostgreSQL of its own. With no worker and a stub for name lookups, it can reach no URL. */
export function startApiOnly() {
  return Teardown.around(async (teardown) => {
    const folder = await mkdtemp(join(tmpdir(), 'hookwright-contract-'));
    teardown.add(() => rm(folder, { recursive: true, force: true }));
    const postgres = await startPostgres({ dataDir: folder });
    teardown.add(() => postgres.stop());
    const absentTemporal = await listen(createServer((socket) => socket.destroy()));
    teardown.add(async () => absentTemporal.close());
    const key = randomBytes(16).toString('hex');
    const settings = readSettings({
      PORT: '0',
      DATABASE_URL: postgres.url,
      TEMPORAL_ADDRESS: `127.0.0.1:${absentTemporal.port}`,
      HOOKWRIGHT_ADMIN_KEY: key,
      HOOKWRIGHT_ENCRYPTION_KEY: randomBytes(32).toString('hex'),
      HOOKWRIGHT_ALLOW_NETWORKS: 'loopback',
    });
    const log = createLogger('warn', 'readable');
    const engine = await startEngine({ role: 'api', settings, log, resolver: async () => ['127.0.0.1'] });
    teardown.add(engine.stop);
    return { url: engine.url, key, folder, stop: teardown.run };
  });
}
