import { only, type Queryable } from './database.js';

export interface Inspection {
  version: string;
  encoding: string;
  isReadOnly: boolean;
  /** Whether a commit survives a power cut. */
  isDurable: boolean;
  mayCreateTables: boolean;
  /** Undefined before the first start. */
  schemaVersion: number | undefined;
}

/** What kind of database this is. It changes nothing. */
export async function inspectDatabase(db: Queryable): Promise<Inspection> {
  const { hasSchema, ...server } = only(
    await db.query<Omit<Inspection, 'schemaVersion'> & { hasSchema: boolean }>(
      `select split_part(current_setting('server_version'), ' ', 1) as version,
         current_setting('server_encoding') as encoding,
         current_setting('transaction_read_only') = 'on' as is_read_only,
         current_setting('fsync') = 'on' and current_setting('synchronous_commit') <> 'off' as is_durable,
         coalesce(has_schema_privilege(current_schema(), 'create'), false) as may_create_tables,
         to_regclass('schema_version') is not null as has_schema`,
    ),
  );
  const applied = hasSchema
    ? await db.query<{ version: number }>('select max(version) as version from schema_version')
    : [];
  return { ...server, schemaVersion: applied[0]?.version };
}
