import { fileURLToPath } from 'node:url';
import type pg from 'pg';
import Postgrator from 'postgrator';
import { codeOf, messageOf, SetupError } from '../../core/errors.js';
import {
  CONVERSION_BEGINS,
  type ConversionOptions,
  convert,
  refuseConversion,
} from '../migrations/conversion.js';
import { keepsSessions, withClient } from '../postgres/connect.js';
import { ADVISORY_LOCKS } from '../postgres/locks.js';
import { pinSession } from '../postgres/session.js';
import { type Inspection, inspectDatabase, inspectTables } from './inspection.js';
import { mayNotCreate, POOLER_REFUSAL, refusalsOf } from './requirements.js';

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

/**
 * One process at a time, and all or nothing, except that a conversion keeps each batch. A database that is ahead is
 * left alone, for rolling upgrades.
 */
export const migrate = (url: string, options: ConversionOptions = {}) => prepare(url, 'commit', options);

/**
 * Refuses what a start would, and changes nothing. A first start is tried and undone. An upgrade is only checked,
 * since it would lock tables that are in use.
 */
export const rehearseMigration = (url: string) => prepare(url, 'rollback', {});

function prepare(
  url: string,
  ending: 'commit' | 'rollback',
  options: ConversionOptions,
): Promise<SchemaState> {
  return withClient(url, async (client) => {
    try {
      // First, since settings would stay on a pooled connection for other programs to find.
      if (!(await keepsSessions(url, client))) throw new SetupError(POOLER_REFUSAL);
      const usualName = await pinForSetup(client);
      await client.query(`select pg_advisory_lock(${ADVISORY_LOCKS.migration}); begin`);
      const found = await inspectDatabase(client);
      const { schema, isInstalled } = found;
      const refusals = refusalsOf(found);
      if (schema === null || refusals.length > 0) throw new SetupError(refusals.join('\n'));
      await pinSession(client, schema);

      const migrator = createMigrator(client);
      if (!isInstalled) await client.query(VERSION_TABLE);
      const { schemaVersion, pending } = await plan(client, migrator);
      if (pending.length > 0 && !found.mayCreateTables) throw new SetupError(mayNotCreate(schema));
      const converts = isInstalled && schemaVersion <= CONVERSION_BEGINS;
      if (converts) await refuseConversion(client, schemaVersion, usualName, options);
      if (ending === 'commit' || !isInstalled) {
        await migrator.runMigrations(pending.filter(({ version }) => version <= CONVERSION_BEGINS));
        if (converts) await convert(client, options);
        await migrator.runMigrations(pending.filter(({ version }) => version > CONVERSION_BEGINS));
      }
      await client.query(ending);
      return { ...found, schema, schemaVersion, pendingMigrations: pending.length };
    } catch (error) {
      throw error instanceof SetupError ? error : failureOf(error);
    } finally {
      // A pooler would keep the session, and with it the lock.
      await client.query('rollback; select pg_advisory_unlock_all()').catch(() => {});
    }
  });
}

/** Returns the name that the connection had, which those of running processes have too. */
async function pinForSetup(client: pg.Client): Promise<string> {
  const { rows } = await client.query<{ application_name: string }>('show application_name');
  await pinSession(client, undefined, {
    application_name: 'hookwright setup',
  });
  return rows[0]?.application_name ?? '';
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
  const ours = await tablesMadeBy(migrations.filter(({ version }) => version <= schemaVersion));
  const wanted = (await tablesMadeBy(pending)).filter((name) => !ours.includes(name));
  const [inTheWay] = await inspectTables(client, wanted);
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
    : 'Nothing was lost. Mend that in the database that DATABASE_URL names, and try again.';
  return new SetupError(`Hookwright’s tables cannot be set up (${messageOf(error)}). ${remedy}`, {
    cause: error,
  });
}
