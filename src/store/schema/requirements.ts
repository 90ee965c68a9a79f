import type { Inspection } from './inspection.js';

export const OLDEST_POSTGRES = 12;
/** The size of each of a process's two pools. One more connection listens for notifications. */
export const POOL_SIZE = 10;
const FEWEST_CONNECTIONS = 3;
const MOST_CONNECTIONS = 2 * POOL_SIZE + 1;

export const POOLER_REFUSAL =
  'DATABASE_URL leads to a pooler that shares server connections between clients, such as PgBouncer in ' +
  'transaction mode. Hookwright needs LISTEN, prepared statements and session settings: connect directly, or ' +
  'use session mode.';

export const mayNotCreate = (schema: string) =>
  `The user in DATABASE_URL may not make tables in the schema ${schema}. Make it the schema’s owner.`;

const tooFew = ({ connectionLimit }: Inspection) =>
  `The user in DATABASE_URL can open ${connectionLimit} at most of the ${MOST_CONNECTIONS} connections that ` +
  'each process may want. Raise max_connections, or the connection limit of the role or database.';

/** Why Hookwright cannot run on this database. */
export function refusalsOf(found: Inspection): string[] {
  const { version, versionNumber, encoding, schema } = found;
  return [
    versionNumber < OLDEST_POSTGRES * 10_000 &&
      `The server in DATABASE_URL is PostgreSQL ${version}. Hookwright needs ${OLDEST_POSTGRES} or newer.`,
    encoding !== 'UTF8' &&
      `The database in DATABASE_URL is encoded in ${encoding}, which could alter payloads. ` +
        `Create one with: create database hookwright encoding 'UTF8' template template0`,
    found.isReadOnly &&
      'The database in DATABASE_URL is read-only. Point it at the primary, or turn ' +
        'default_transaction_read_only off, which some hosts turn on when the disk is full.',
    found.connectionLimit < FEWEST_CONNECTIONS && tooFew(found),
    schema === null &&
      'The search_path for DATABASE_URL names no schema that its user can use. Create that schema, and make ' +
        'the user its owner.',
    schema !== null && !found.isInstalled && !found.mayCreateTables && mayNotCreate(schema),
  ].filter((refusal) => refusal !== false);
}

/** What Hookwright can run with, at a price. */
export function warningsOf(found: Inspection): string[] {
  return [
    !found.isDurable && 'fsync is off in PostgreSQL, so a power cut could lose events that were accepted.',
    found.connectionLimit < MOST_CONNECTIONS && tooFew(found),
  ].filter((warning) => warning !== false);
}
