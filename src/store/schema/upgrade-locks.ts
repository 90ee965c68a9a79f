import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { codeOf } from '../../core/errors.js';
import { LOCK_NOT_AVAILABLE } from '../postgres/sql-states.js';

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 5000;

/** It stops no reads or writes, and moves autovacuum aside, which does not give way to a short wait. */
const WITHOUT_VACUUM =
  'lock table events, deliveries, attempts, recoveries, claims, webhooks in share update exclusive mode';

const BUSY_TABLES = `
  savepoint locking;
  set local lock_timeout = '150ms';
  lock table events, claims, webhooks in share row exclusive mode;
  lock table deliveries, attempts, recoveries in access exclusive mode;
  set local lock_timeout = 0`;

/**
 * Running processes lock these tables in any order, so an upgrade that took them one by one would deadlock with them.
 * It takes all at once, and lets all go if one is slow to come, as it is while a backup runs.
 */
export async function lockBusyTables(client: pg.Client): Promise<void> {
  await client.query(WITHOUT_VACUUM);
  for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(1.2 * pauseMs, LONGEST_PAUSE_MS)) {
    try {
      await client.query(BUSY_TABLES);
      return;
    } catch (error) {
      if (codeOf(error) !== LOCK_NOT_AVAILABLE) throw error;
      await client.query('rollback to locking');
      await sleep(pauseMs);
    }
  }
}
