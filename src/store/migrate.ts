import { fileURLToPath } from 'node:url';
import pg from 'pg';
import Postgrator from 'postgrator';
import { messageOf, SetupError } from '../core/errors.js';
import { ADVISORY_LOCKS } from './locks.js';

const FOLDER = fileURLToPath(new URL('./migrations/', import.meta.url));

/** A path as a glob that matches only itself. */
const literally = (path: string) => path.replaceAll('\\', '/').replace(/[*?[\]{}()!]/g, '\\$&');

/** All or nothing, and one process at a time. A database that is ahead is left alone, for rolling upgrades. */
export async function migrate(url: string): Promise<void> {
  const client = new pg.Client({
    connectionString: url,
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  });
  client.on('error', () => {});
  await client.connect().catch((error) => {
    throw new SetupError(`PostgreSQL cannot be reached (${messageOf(error)}). Check DATABASE_URL.`);
  });
  try {
    await requireUtf8(client);
    await client.query(`begin; select pg_advisory_xact_lock(${ADVISORY_LOCKS.migration})`);
    const migrator = new Postgrator({
      driver: 'pg',
      database: client.database,
      schemaTable: 'schema_version',
      migrationPattern: `${literally(FOLDER)}*.sql`,
      newline: 'LF',
      execQuery: (sql) => client.query(sql),
    });
    if ((await migrator.getDatabaseVersion()) <= (await migrator.getMaxVersion())) await migrator.migrate();
    await client.query('commit');
  } finally {
    await client.end();
  }
}

async function requireUtf8(client: pg.Client): Promise<void> {
  const { rows } = await client.query<{ server_encoding: string }>('show server_encoding');
  const encoding = rows[0]?.server_encoding;
  if (encoding === 'UTF8') return;
  throw new SetupError(
    `The database in DATABASE_URL is encoded in ${encoding}, which could alter payloads. ` +
      `Create one with: create database hookwright encoding 'UTF8' template template0`,
  );
}
