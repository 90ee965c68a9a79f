import { sumOf } from '../../core/collections.js';
import { only, type Queryable } from '../postgres/database.js';
import { makingReady, PAGE } from './entries.js';

const waitingOn = (timer: 'shared' | 'own') =>
  `from queue where state = 'waiting' and (workflow = 'timing') is ${timer === 'own'}`;

/** Spelt in the order of the index `queue_waiting`. */
const SOONEST_FIRST = `order by workflow = 'timing', due_at`;
const NEXT_DUE = `select due_at as due ${waitingOn('shared')} ${SOONEST_FIRST} limit 1`;

/** Makes ready a page of what is due, and says whether there may be more. */
export async function queueDue(db: Queryable, timer: 'shared' | 'own', dueBy: Date): Promise<boolean> {
  const due = `select id ${waitingOn(timer)} and due_at <= $1 ${SOONEST_FIRST} limit ${PAGE} for update skip locked`;
  const queues = await db.query<{ count: number }>(makingReady(due), [dueBy]);
  return sumOf(queues, ({ count }) => count) === PAGE;
}

/** Notes when the scheduler will wake next, and returns that. Null when nothing waits for it. */
export async function planWakeUp(db: Queryable, notBefore: Date): Promise<Date | null> {
  const rows = await db.query<{ at: Date | null }>(
    `update scheduler set wakes_at = coalesce((select greatest(due, $1) from (${NEXT_DUE}) next), 'infinity')
     where only_row returning nullif(wakes_at, 'infinity') as at`,
    [notBefore],
  );
  return only(rows).at;
}

/** True, for one caller, when the scheduler would sleep `tickMs` past a due time, or has overslept by `overdueMs`. */
export async function mustWakeScheduler(db: Queryable, now: Date, tickMs: number, overdueMs: number) {
  const rows = await db.query(
    `update scheduler set wakes_at = greatest(due, $1::timestamptz) from (${NEXT_DUE}) next
     where only_row and wakes_at not between $1::timestamptz - $3::integer * interval '1 ms'
                                         and greatest(due, $1) + $2::integer * interval '1 ms'
     returning 1`,
    [now, tickMs, overdueMs],
  );
  return rows.length > 0;
}

/** The delivery that has been due for longest on either timer, for a statement to select from. */
export const LONGEST_DUE = (['shared', 'own'] as const)
  .map((timer) => `(select * ${waitingOn(timer)} and due_at < now() ${SOONEST_FIRST} limit 1)`)
  .join(' union all ');
