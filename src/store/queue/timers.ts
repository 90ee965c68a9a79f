import { only, type Queryable } from '../postgres/database.js';
import { PAGE } from './gate.js';

/** A workflow that is yet to be woken is not watching the time either. */
const ON_SHARED_TIMER = `stage = 'timer' and (not has_workflow or handover_at is not null)`;
const NEXT_DUE = `select next_attempt_at as due from deliveries where ${ON_SHARED_TIMER} order by 1 limit 1`;

/** Sends a page of what is due to the gate, and says whether there may be more. */
export async function queueDue(db: Queryable, timer: 'shared' | 'own', dueBy: Date): Promise<boolean> {
  const waiting = timer === 'shared' ? ON_SHARED_TIMER : `stage = 'timer' and has_workflow`;
  const rows = await db.query(
    `update deliveries set stage = entry_stage(ordering_key),
       handover_at = case when attempt_count > 0 or has_workflow then handover_at end
     where id = any(array(
       select id from deliveries where ${waiting} and next_attempt_at <= $1 order by next_attempt_at limit ${PAGE}))
       and stage::text = 'timer' and next_attempt_at <= $1
     returning 1`,
    [dueBy],
  );
  return rows.length === PAGE;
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
