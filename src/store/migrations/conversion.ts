import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { SetupError } from '../../core/errors.js';
import { only } from '../postgres/database.js';
import { CONNECTION_OPTIONS } from '../postgres/session.js';

// What 0.2.0 and earlier stored is copied into the new tables in batches, between this migration and the next.
export const CONVERSION_BEGINS = 13;

/** A start converts this many deliveries within a few seconds. */
const SMALL = 50_000;
/** The connections of a process that has just ended can linger. */
const PATIENCE_MS = 2000;

export interface ConversionOptions {
  /** With it, a database of any size is converted. `done` reaches `total` before the indexes are built. */
  onProgress?(done: number, total: number): void;
}

const OLD_PROCESSES = `
  select distinct coalesce(host(client_addr), 'this machine') as host from pg_stat_activity
  where datname = current_database() and application_name in ($1, '${CONNECTION_OPTIONS.application_name}')
    and has_table_privilege(usesysid, 'deliveries', 'insert') order by 1`;

/**
 * Changes nothing. Old processes give their connections the default name, or `usualName` if their URL sets one as ours
 * does. A new process has no such connection before it is done here.
 */
export async function refuseConversion(
  client: pg.Client,
  schemaVersion: number,
  usualName: string,
  { onProgress }: ConversionOptions,
): Promise<void> {
  const hasBegun = schemaVersion === CONVERSION_BEGINS;
  const large = await client.query(
    `select from ${hasBegun ? 'old_deliveries' : 'deliveries'} offset ${SMALL} limit 1`,
  );
  if (large.rows.length > 0 && !onProgress) {
    throw new SetupError(
      'This database has to be converted, and is too large for that to be part of a start. Stop every process of ' +
        'the earlier version, back the database up, and run: hookwright migrate',
    );
  }
  for (const givesUpAt = performance.now() + PATIENCE_MS; !hasBegun; await sleep(100)) {
    await client.query('select pg_stat_clear_snapshot()');
    const { rows } = await client.query<{ host: string }>(OLD_PROCESSES, [usualName]);
    if (rows.length === 0) return;
    if (performance.now() < givesUpAt) continue;
    throw new SetupError(
      `This database has to be converted, but Hookwright is still connected to it from ${rows.map(({ host }) => host).join(', ')}. ` +
        'Stop every process of the earlier version, and try again. Nothing was changed.',
    );
  }
}

/** Commits what the transaction has done so far, and each batch. It leaves a new transaction open. */
export async function convert(client: pg.Client, { onProgress }: ConversionOptions): Promise<void> {
  await client.query('commit');
  for (let hasMore = true; hasMore; ) {
    const { done, total } = only(
      (await client.query<{ done: string; total: string }>('table conversion')).rows,
    );
    onProgress?.(Number(done), Number(total));
    hasMore = only((await client.query<{ more: boolean }>('select convert_some() as more')).rows).more;
  }
  await client.query('begin');
}
