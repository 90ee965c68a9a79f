import { codeOf } from '../../core/errors.js';
import type { Database, Queryable } from '../postgres/database.js';
import { NOT_PERMITTED } from '../postgres/sql-states.js';
import { withQueueHeads } from './queue-heads.js';

/**
 * Needs what publishing needs, and leaves no row behind: the right to insert, the tables' locks, and, because a
 * row lock is written to the log, a commit that reaches the disk and any synchronous replica.
 */
export async function probeWriting(db: Queryable): Promise<void> {
  await db.query(
    `with event as (insert into events (id) select null where false),
       delivery as (insert into deliveries (id) select null where false)
     select from key_check for key share`,
  );
}

/** On a full disk small writes still fit in half-empty pages, so this asks for a new megabyte. */
export async function probeDiskSpace(db: Database): Promise<void> {
  try {
    await db.transaction(async (tx) => {
      await tx.query(`set local temp_tablespaces = ''`);
      await tx.query(
        `create temporary table room on commit drop as select repeat('x', 1000) from generate_series(1, 1000)`,
      );
    });
  } catch (error) {
    if (codeOf(error) !== NOT_PERMITTED) throw error;
  }
}

/** One attempt that a delivery is waiting to make. */
export interface DueAttempt {
  id: string;
  attemptCount: number;
}

const COLUMNS = 'id, attempt_count, webhook_id, forced, solo';

/** A rate limit that was drawn on lately, or is used up, explains a wait. So do requests in flight. */
const UNSENT = `
  ${withQueueHeads('id, attempt_count')}
  select id, attempt_count from (
    (select ${COLUMNS} from deliveries
     where id = $1 and attempt_count = $2 and stage::text in ('ordering', 'queued', 'claimed'))
    union all (select ${COLUMNS} from deliveries where stage = 'ordering' order by seq limit 1)
    union all (select ${COLUMNS} from deliveries where stage = 'claimed' order by claim_id limit 1)
    union all select ${COLUMNS} from head) d
  where not exists (select from claims where expires_at > now() and taken)
    and (select (d.forced or status = 'ACTIVE') and (rate_limit is null or not exists (
           select from webhook_pacing where webhook_id = w.id and next_slot_at > now() - interval '5 seconds'))
         from webhooks w where id = d.webhook_id)
  limit 1`;

const OVERSLEPT = `
  (select id, attempt_count from deliveries
   where id = $1 and attempt_count = $2 and stage::text = 'timer' and next_attempt_at < now())
  union all (select id, attempt_count from deliveries
             where stage = 'timer' and next_attempt_at < now() order by next_attempt_at limit 1)
  limit 1`;

/** An attempt that is due and has no reason to wait: `earlier` if that still is, otherwise any. */
export async function findDueAttempt(db: Queryable, waitsFor: 'gate' | 'timer', earlier?: DueAttempt) {
  const values = [earlier?.id, earlier?.attemptCount];
  return (await db.query<DueAttempt>(waitsFor === 'gate' ? UNSENT : OVERSLEPT, values))[0];
}
