import pg from 'pg';

/** A database, and the schema in it that holds the installation. Without one, the server's `search_path` decides. */
export interface DatabaseAddress {
  url: string;
  schema?: string;
}

export type SessionSettings = Record<string, string | number>;

/**
 * What our SQL and node-postgres's parsers take for granted, whatever is set on the server, database or role.
 * `default_transaction_read_only` is left alone: hosts set it to protect a full disk.
 */
const PINNED: SessionSettings = {
  client_encoding: 'UTF8',
  datestyle: 'ISO, YMD',
  intervalstyle: 'postgres',
  timezone: 'UTC',
  bytea_output: 'hex',
  extra_float_digits: 1,
  standard_conforming_strings: 'on',
  array_nulls: 'on',
  transform_null_equals: 'off',
  default_transaction_isolation: 'read committed',
  default_transaction_deferrable: 'off',
  row_security: 'on',
  exit_on_error: 'off',
  client_min_messages: 'warning',
  statement_timeout: 0,
  lock_timeout: 0,
  transaction_timeout: 0,
  idle_session_timeout: 0,
  idle_in_transaction_session_timeout: 0,
  plan_cache_mode: 'auto',
  jit: 'off',
};

/**
 * The join leaves out what this version of PostgreSQL lacks. The planner's switches go back to how they are built.
 * A 202 needs a flushed commit; how long to wait for replicas stays the administrator's choice.
 */
const PIN = `
  select count(set_config(name, value, false)), current_setting('transaction_read_only') = 'on' as "isReadOnly"
  from (
    select name, coalesce(wanted.value, case
      when name ~ '^enable_' and context = 'user' then boot_val
      when name = 'synchronous_commit' and setting = 'off' then 'on' end) as value
    from pg_settings left join json_each_text($1::json) wanted on wanted.key = lower(name collate "C")) settings
  where value is not null`;

/** Before anything that could take long enough for them to strike. */
const LIFT_TIMEOUTS = 'set statement_timeout = 0; set lock_timeout = 0';

export const CONNECTION_OPTIONS = {
  application_name: 'hookwright',
  keepAlive: true,
  keepAliveInitialDelayMillis: 10_000,
} satisfies pg.ClientConfig;

export async function pinSession(client: pg.ClientBase, schema?: string, more: SessionSettings = {}) {
  const settings = { ...PINNED, ...more, ...(schema && { search_path: pg.escapeIdentifier(schema) }) };
  await client.query(LIFT_TIMEOUTS);
  const { rows } = await client.query<{ isReadOnly: boolean }>(PIN, [JSON.stringify(settings)]);
  return { isReadOnly: rows[0]?.isReadOnly === true };
}
