import type pg from 'pg';
import { only } from '../postgres/database.js';

export interface Inspection {
  version: string;
  versionNumber: number;
  encoding: string;
  isReadOnly: boolean;
  /** Whether a commit survives a power cut. */
  isDurable: boolean;
  /** The most that this user could open, were it alone. */
  connectionLimit: number;
  /** Null when `search_path` names no schema that this user can use. */
  schema: string | null;
  /** Whether the schema has our tables. */
  isInstalled: boolean;
  mayCreateTables: boolean;
}

/** The installation is the first one on the path, wherever other programs keep tables of the same names. */
const INSPECT = `
  with installed as (
    select name from unnest(current_schemas(false)) with ordinality path(name, place)
    where 3 = (select count(*) from pg_class c join pg_namespace n on n.oid = c.relnamespace
               where nspname = name and relname in ('schema_version', 'key_check', 'config_version')
                 and has_table_privilege(c.oid, 'select'))
    order by place limit 1)
  select split_part(current_setting('server_version'), ' ', 1) as version,
    current_setting('server_version_num')::integer as "versionNumber",
    current_setting('server_encoding') as encoding,
    current_setting('transaction_read_only') = 'on' as "isReadOnly",
    current_setting('fsync') = 'on' as "isDurable",
    least(current_setting('max_connections')::integer, case when not rolsuper then least(
      current_setting('max_connections')::integer - current_setting('superuser_reserved_connections')::integer,
      nullif(rolconnlimit, -1), nullif(datconnlimit, -1)) end) as "connectionLimit",
    schema, exists (select from installed) as "isInstalled",
    coalesce(has_schema_privilege(schema, 'create'), false) as "mayCreateTables"
  from pg_roles, pg_database, coalesce((select name from installed), current_schema()) schema
  where rolname = session_user and datname = current_database()`;

/** What kind of database this is. It changes nothing, and runs on versions that are too old for the rest. */
export async function inspectDatabase(client: pg.Client): Promise<Inspection> {
  return only((await client.query<Inspection>(INSPECT)).rows);
}

/** What this user may do with those of the named tables that are in the session's schema. */
export async function inspectTables(client: pg.Client, names: string[]) {
  const { rows } = await client.query<{ name: string; isWritable: boolean; isOwned: boolean }>(
    `select relname as name, pg_has_role(relowner, 'usage') as "isOwned",
       (select bool_and(has_table_privilege(c.oid, privilege))
        from unnest(array['select', 'insert', 'update', 'delete']) privilege) as "isWritable"
     from pg_class c join pg_namespace n on n.oid = c.relnamespace
     where nspname = current_schema() and relname = any($1) order by 1`,
    [names],
  );
  return rows;
}
