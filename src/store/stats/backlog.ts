import type { Stage } from '../../core/delivery.js';
import { type Database, only } from '../postgres/database.js';
import { withQueueHeads } from '../queue/queue-heads.js';

/** Counting stops here, and PostgreSQL's own estimate of the stage's index takes over. */
export const EXACT_UP_TO = 20_000;

const STAGES = {
  ordering: { state: 'due', index: 'deliveries_ordering' },
  queued: { state: 'due', index: 'deliveries_queued' },
  claimed: { state: 'sending', index: 'deliveries_claimed' },
  timer: { state: 'scheduled', index: 'deliveries_timers' },
  blocked: { state: 'blocked', index: 'deliveries_blocked' },
  held: { state: 'held', index: 'deliveries_held' },
} satisfies Record<Exclude<Stage, 'done'>, { state: string; index: string }>;

export interface Backlog {
  deliveries: { state: string; count: number }[];
  webhooks: { status: string; count: number }[];
  /** How long the delivery that has been due for longest has waited. */
  ageSeconds: number;
}

const sizeOf = ([stage, { state, index }]: [string, { state: string; index: string }]) => `
  select '${state}' as state, case when count(*) < ${EXACT_UP_TO} then count(*) else greatest(count(*),
    (select reltuples::bigint from pg_class where oid = to_regclass('${index}'))) end as count
  from (select from deliveries where stage = '${stage}' limit ${EXACT_UP_TO}) counted`;

const SIZES = `select state, sum(count)::bigint as count
  from (${Object.entries(STAGES).map(sizeOf).join(' union all ')}) stages group by state`;

const WEBHOOKS = `select lower(status) as status, (select count(*) from webhooks where status = s.status)
  from unnest(array['ACTIVE', 'PAUSED', 'FAILED']) s(status)`;

const DUE = 'greatest(created_at, deliver_at, last_attempt_at, next_attempt_at) as due';
/** Looks only at the head of each queue. A resend does not record when it was asked for, so it is left out. */
const AGE = `
  ${withQueueHeads(DUE)}
  select greatest(0, date_part('epoch', now() - least(
    (select min(due) from head where not forced),
    (select due from (select forced, ${DUE} from deliveries where stage = 'ordering' order by seq limit 1) d
     where not forced),
    (select min(next_attempt_at) from deliveries where stage = 'timer')))) as seconds`;

/** Its cost does not grow with the number of deliveries. */
export function readBacklog(db: Database): Promise<Backlog> {
  return db.transaction(async (tx) => {
    const [, webhooks, , deliveries, age] = await Promise.all([
      tx.query(`set local statement_timeout = '5s'`),
      tx.query<Backlog['webhooks'][number]>(WEBHOOKS),
      tx.query(
        `select set_config(name, 'off', true)
         from unnest(array['enable_seqscan', 'enable_bitmapscan', 'enable_sort']) name`,
      ),
      tx.query<Backlog['deliveries'][number]>(SIZES),
      tx.query<{ seconds: number }>(AGE),
    ]);
    return { deliveries, webhooks, ageSeconds: only(age).seconds };
  });
}
