import { type Database, only } from '../postgres/database.js';
import { IS_HELD, WITH_HEADS } from '../queue/gate.js';
import { LONGEST_DUE } from '../queue/timers.js';

/** A longer queue is estimated from about this many of its rows. */
export const EXACT_UP_TO = 20_000;

export interface Backlog {
  deliveries: { state: string; count: number }[];
  webhooks: { status: string; count: number }[];
  /** How long the delivery that has been due for longest has waited. */
  ageSeconds: number;
}

/** The part of the queue to read. PostgreSQL's count of its rows lags, and can only make the part larger. */
const SHARE = `
  select case when (select count(*) from (select from queue limit ${EXACT_UP_TO}) counted) < ${EXACT_UP_TO} then 1
    else ${EXACT_UP_TO}::float8 / greatest(reltuples, ${EXACT_UP_TO}) end as share
  from pg_class where oid = 'queue'::regclass`;

const SIZES = `
  with sampled as (
    select case when state = 'waiting' then 'scheduled' when state = 'blocked' then 'blocked'
      when state <> 'ready' then 'sending' when ${IS_HELD} then 'held' else 'due' end as state, count(*)
    from queue d tablesample system (100 * $1::float8) group by 1)
  select state, round(coalesce(count, 0) / $1) as count
  from unnest(array['due', 'sending', 'scheduled', 'blocked', 'held']) state left join sampled using (state)`;

const WEBHOOKS = `select lower(status) as status, (select count(*) from webhooks where status = s.status)
  from unnest(array['ACTIVE', 'PAUSED', 'FAILED']) s(status)`;

/** Looks only at the head of each queue. A resend does not record when it was asked for, so it is left out. */
const AGE = `
  ${WITH_HEADS}
  select greatest(0, date_part('epoch', now() - least(
    (select min((select greatest(created_at, due_at) from queue where id = head.id))
     from head where trigger in ('initial', 'retry')),
    (select min(due_at) from (${LONGEST_DUE}) d)))) as seconds`;

/** Its cost does not grow with the number of deliveries. */
export function readBacklog(db: Database): Promise<Backlog> {
  return db.transaction(async (tx) => {
    const [, webhooks, share] = await Promise.all([
      tx.query(`set local statement_timeout = '5s'`),
      tx.query<Backlog['webhooks'][number]>(WEBHOOKS),
      tx.query<{ share: number }>(SHARE),
    ]);
    const [deliveries, , age] = await Promise.all([
      tx.query<Backlog['deliveries'][number]>(SIZES, [only(share).share]),
      tx.query(`select set_config('enable_seqscan', 'off', true), set_config('enable_sort', 'off', true)`),
      tx.query<{ seconds: number }>(AGE),
    ]);
    return { deliveries, webhooks, ageSeconds: only(age).seconds };
  });
}
