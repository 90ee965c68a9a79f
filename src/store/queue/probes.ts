import { codeOf } from '../../core/errors.js';
import type { Database, Queryable } from '../postgres/database.js';
import { NOT_PERMITTED } from '../postgres/sql-states.js';
import { WITH_HEADS } from './gate.js';
import { LONGEST_DUE } from './timers.js';

/**
 * Needs what publishing needs, and leaves no row behind: the right to insert, the tables' locks, and, because a
 * row lock is written to the log, a commit that reaches the disk and any synchronous replica.
 */
export async function probeWriting(db: Queryable): Promise<void> {
  await db.query(
    `with event as (insert into events (id) select null where false),
       delivery as (insert into deliveries (id) select null where false),
       entry as (insert into queue (id) select null where false)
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

const EARLIER = 'select * from queue where id = $1 and attempt_count = $2';

/** A rate limit that was drawn on lately or is used up explains a wait. So do a rest, and requests in flight. */
const UNSENT = `
  ${WITH_HEADS}
  select id, attempt_count from (
    (${EARLIER} and state::text not in ('waiting', 'blocked'))
    union all (select * from queue where lease_until is not null order by lease_until limit 1)
    union all select entry.* from head, lateral (select * from queue where id = head.id limit 1) entry) d
  where not exists (select from queue where lease_until > now() and state = 'sending')
    and not exists (select from webhook_health where webhook_id = d.webhook_id and resting_until > now() offset 0)
    and (select (status = 'ACTIVE' or d.trigger not in ('initial', 'retry')) and (rate_limit is null or not exists (
           select from webhook_pacing where webhook_id = w.id and next_slot_at > now() - interval '5 seconds'))
         from webhooks w where id = d.webhook_id)
  limit 1`;

const OVERSLEPT = `select id, attempt_count
  from ((${EARLIER} and state::text = 'waiting' and due_at < now()) union all ${LONGEST_DUE}) d limit 1`;

/** An attempt that is due and has no reason to wait: `earlier` if that still is, otherwise any. */
export async function findDueAttempt(db: Queryable, waitsFor: 'gate' | 'timer', earlier?: DueAttempt) {
  const values = [earlier?.id, earlier?.attemptCount];
  return (await db.query<DueAttempt>(waitsFor === 'gate' ? UNSENT : OVERSLEPT, values))[0];
}
