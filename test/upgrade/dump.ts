import { readdir, readFile } from 'node:fs/promises';

const MIGRATIONS = new URL('../../src/store/migrations/', import.meta.url);

const TABLES = `
  select c.relname as name, array_agg(quote_ident(a.attname) order by a.attnum) as columns,
         array_agg(format_type(a.atttypid, a.atttypmod) order by a.attnum) as types
  from pg_class c join pg_attribute a on a.attrelid = c.oid
  where c.relkind = 'r' and c.relnamespace = 'public'::regnamespace
    and a.attnum > 0 and not a.attisdropped and a.attgenerated = ''
  group by c.oid, c.relname order by c.oid`;

/**
 * The database as SQL, since the embedded PostgreSQL has no pg_dump. The schema is the migrations as they
 * stand. `client` is a pg.Client, and every time but the epoch is moved back by the interval `age`.
 */
export async function dumpDatabase(client, age = '0') {
  await client.query(`begin isolation level repeatable read; set local time zone 'UTC'`);
  const { rows: tables } = await client.query(TABLES);
  const versions = tables.find(({ name }) => name === 'schema_version');
  const parts = [
    `create table schema_version (${versions.columns.map((name, at) => `${name} ${versions.types[at]}`).join(', ')});`,
  ];
  for (const name of (await readdir(MIGRATIONS)).filter((each) => each.endsWith('.sql')).sort())
    parts.push(await readFile(new URL(name, MIGRATIONS), 'utf8'));
  // Migrations seed some rows, which the rows below hold again.
  // Nor may triggers add to them.
  parts.push('set session_replication_role = replica;');
  parts.push(`truncate ${tables.map(({ name }) => name).join(', ')};`);
  const emptyTables = [];
  for (const { name, columns, types } of tables) {
    const values = columns.map((column, at) =>
      types[at].startsWith('timestamp')
        ? `quote_nullable(case when ${column} = 'epoch' then ${column} else ${column} - interval '${age}' end)`
        : `quote_nullable(${column}::text)`,
    );
    const { rows } = await client.query(
      `select '(' || concat_ws(', ', ${values}) || ')' as text from ${name}`,
    );
    const tuples = rows.map(({ text }) => text).join(',\n');
    if (rows.length === 0) emptyTables.push(name);
    else parts.push(`insert into ${name} (${columns.join(', ')}) overriding system value values\n${tuples};`);
  }
  const { rows: sequences } = await client.query(
    'select sequencename, last_value from pg_sequences where last_value is not null',
  );
  parts.push(...sequences.map((each) => `select setval('${each.sequencename}', ${each.last_value});`));
  parts.push('reset session_replication_role;');
  await client.query('commit');
  return { sql: `${parts.join('\n\n')}\n`, emptyTables };
}
