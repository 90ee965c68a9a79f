import { randomBytes } from 'node:crypto';
import { inject } from 'vitest';
import { migrate } from '../../src/store/schema/migrate.js';
import { runSql } from '../support/databases.js';

export const SEARCH_PATH = 'simulated, pg_catalog, public';

/** Defaults were bound to the real `now()` when their tables were made, so they are set again. */
const SHADOW_THE_CLOCK = `
  create schema simulated;
  create function simulated.now() returns timestamptz language sql stable
    as $$ select current_setting('simulated.now')::timestamptz $$;
  create function simulated.clock_timestamp() returns timestamptz language sql stable as 'select simulated.now()';
  do $$ declare change text; begin
    foreach change in array array(
      select format('alter table %I alter %I set default %s', table_name, column_name,
        regexp_replace(column_default, '(now|clock_timestamp)[(]', 'simulated.now(', 'g'))
      from information_schema.columns where table_schema = 'public' and column_default ~ '(now|clock_timestamp)[(]'
      union all
      select format('alter table %I set (autovacuum_enabled = off)', tablename) from pg_tables where schemaname = 'public')
    loop execute change; end loop;
  end $$`;

/** A migrated database whose clock can be set. Each run gets a copy, so that all start from the same pages. */
export async function createTemplate() {
  const server = inject('postgresUrl');
  const urlOf = (name) => Object.assign(new URL(server), { pathname: name }).href;
  const template = `simulation_${randomBytes(6).toString('hex')}`;
  await runSql(server, `create database ${template}`);
  await migrate(urlOf(template));
  await runSql(urlOf(template), SHADOW_THE_CLOCK);
  let copies = 0;

  return async function copy() {
    const name = `${template}_${++copies}`;
    await runSql(server, `create database ${name} template ${template}`);
    return { url: urlOf(name), drop: () => runSql(server, `drop database ${name}`) };
  };
}
