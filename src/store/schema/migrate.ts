import { fileURLToPath } from 'node:url';
import type pg from 'pg';
import Postgrator from 'postgrator';
import { codeOf, messageOf, SetupError } from '../../core/errors.js';
import { keepsSessions, withClient } from '../postgres/connect.js';
import { ADVISORY_LOCKS } from '../postgres/locks.js';
import { pinSession } from '../postgres/session.js';
import { DEADLOCK } from '../postgres/sql-states.js';
import { type Inspection, inspectDatabase, inspectTables } from './inspection.js';
import { mayNotCreate, POOLER_REFUSAL, refusalsOf } from './requirements.js';
import { lockBusyTables } from './upgrade-locks.js';

const TRIES = 10;
const FOLDER = fileURLToPath(new URL('../migrations/', import.meta.url));

/** As Postgrator makes it. Its own look-up takes a table of this name in any schema for ours. */
const VERSION_TABLE = `
  create table schema_version (version bigint primary key, name text, md5 text, run_at timestamptz);
  insert into schema_version (version) values (0)`;

/** A table, a type or a function of that name exists. */
const NAME_IS_TAKEN = /^(42P07|42710|42723)$/;

/** A path as a glob that matches only itself. */
const literally = (path: string) => path.replaceAll('\\', '/').replace(/[*?[\]{}()!]/g, '\\$&');

export interface SchemaState extends Inspection {
  schema: string;
  /** As it was found. Zero before the first start. */
  schemaVersion: number;
  pendingMigrations: number;
}

/** All or nothing, and one process at a time. A database that is ahead is left alone, for rolling upgrades. */
export async function migrate(url: string): Promise<SchemaState> {
  for (let tries = 1; ; tries++) {
    try {
      return await prepare(url, 'commit');
    } catch (error) {
      // Over a table that is seldom written, PostgreSQL may still pick us to give way.
      if (tries === TRIES || !(error instanceof Error) || codeOf(error.cause) !== DEADLOCK) throw error;
    }
  }
}

/**
 * Refuses what `migrate` would, and changes nothing. A first start is tried and undone. An upgrade is only checked,
 * since it would lock tables that are in use.
 */
export const rehearseMigration = (url: string) => prepare(url, 'rollback');

function prepare(url: string, ending: 'commit' | 'rollback'): Promise<SchemaState> {
  return withClient(url, async (client) => {
    try {
      // First, since settings would stay on a pooled connection for other programs to find.
      if (!(await keepsSessions(url, client))) throw new SetupError(POOLER_REFUSAL);
      await pinSession(client);
      await client.query(`begin; select pg_advisory_xact_lock(${ADVISORY_LOCKS.migration})`);
      const found = await inspectDatabase(client);
      const { schema, isInstalled } = found;
      const refusals = refusalsOf(found);
      if (schema === null || refusals.length > 0) throw new SetupError(refusals.join('\n'));
      await pinSession(client, schema);

      const migrator = createMigrator(client);
      if (!isInstalled) await client.query(VERSION_TABLE);
      const { schemaVersion, pending } = await plan(client, migrator);
      if (pending.length > 0 && !found.mayCreateTables) throw new SetupError(mayNotCreate(schema));
      if (ending === 'commit' && isInstalled && pending.length > 0) await lockBusyTables(client);
      if (ending === 'commit' || !isInstalled) await migrator.runMigrations(pending);
      await client.query(ending);
      return { ...found, schema, schemaVersion, pendingMigrations: pending.length };
    } catch (error) {
      throw error instanceof SetupError ? error : failureOf(error);
    }
  });
}

function createMigrator(client: pg.Client): Postgrator {
  return new Postgrator({
    driver: 'pg',
    schemaTable: 'schema_version',
    migrationPattern: `${literally(FOLDER)}*.sql`,
    newline: 'LF',
    execQuery: (sql) => client.query(sql),
  });
}

async function plan(client: pg.Client, migrator: Postgrator) {
  const { rows } = await client.query<{ max: number }>('select max(version)::integer from schema_version');
  const schemaVersion = rows[0]?.max ?? 0;
  const migrations = await migrator.getMigrations();
  const pending = migrations.filter(({ version }) => version > schemaVersion);
  if (schemaVersion === 0) return { schemaVersion, pending };

  if (schemaVersion <= (await migrator.getMaxVersion())) await migrator.validateMigrations(schemaVersion);
  const [inTheWay] = await inspectTables(client, await tablesMadeBy(pending));
  if (inTheWay) throw failureOf(`relation "${inTheWay.name}" already exists`, true);
  const tables = await inspectTables(client, await tablesMadeBy(migrations));
  const barred = tables.filter(({ isWritable, isOwned }) => !isWritable || (pending.length > 0 && !isOwned));
  if (barred.length === 0) return { schemaVersion, pending };
  throw new SetupError(
    `The user in DATABASE_URL may not ${pending.length > 0 ? 'upgrade' : 'change'} these tables: ` +
      `${barred.map(({ name }) => name).join(', ')}. Make it their owner, or connect as the owner.`,
  );
}

async function tablesMadeBy(migrations: Postgrator.Migration[]): Promise<string[]> {
  const sql = await Promise.all(migrations.map((migration) => migration.getSql()));
  return sql.join('\n').match(/(?<=^create table )\w+/gm) ?? [];
}

function failureOf(error: unknown, isNameTaken = NAME_IS_TAKEN.test(codeOf(error) ?? '')): SetupError {
  const remedy = isNameTaken
    ? 'Another program or user has that name. Rename its object, give Hookwright a database of its own, or create ' +
      'a schema and add options=-csearch_path=<schema> to DATABASE_URL.'
    : 'Nothing was changed. Mend that in the database that DATABASE_URL names, and try again.';
  return new SetupError(`Hookwright’s tables cannot be set up (${messageOf(error)}). ${remedy}`, {
    cause: error,
  });
}
