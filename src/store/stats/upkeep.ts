import type { Database } from '../postgres/database.js';
import { ADVISORY_LOCKS } from '../postgres/locks.js';
import { asTally, FINE_SINCE, GRAINS, periodOf } from './rules.js';

const BATCH = 20_000;

const ADD_CHANGES = `
  with taken as (
    delete from tally_changes where ctid = any(array(select ctid from tally_changes limit ${BATCH})) returning *
  ), net as (
    select period, status, latency_ms, webhook_id, tenant, sum(count) as count
    from (select ${asTally(GRAINS.fine)} from taken) changes
    group by 1, 2, 3, 4, 5 having sum(count) <> 0
  ), added as (
    insert into tallies as t (grain, webhook_id, tenant, status, period, latency_ms, count)
    select grain, whose.webhook_id, whose.tenant, status, ${periodOf('period', 'grain')}, latency_ms, sum(count)
    from net, unnest(array[${Object.values(GRAINS)}]) grain,
      lateral (values ('', ''), ('', net.tenant), (net.webhook_id, net.tenant)) whose(webhook_id, tenant)
    where grain <> ${GRAINS.fine} or period >= ${FINE_SINCE}
    group by 1, 2, 3, 4, 5, 6 having sum(count) <> 0
    on conflict on constraint tallies_pkey do update set count = t.count + excluded.count
    returning ctid, count
  ), expired as (
    delete from tallies where ctid = any(array(
      select ctid from tallies where grain = ${GRAINS.fine} and period < ${FINE_SINCE} order by period limit ${BATCH}))
    returning 1
  )
  select ${BATCH} in ((select count(*) from taken), (select count(*) from expired)) as has_more,
    (select array_agg(ctid)::text from added where count = 0) as emptied`;

/** Does one batch of what is due, in one process at a time. Returns whether there is more. */
export function updateTallies(db: Database): Promise<boolean> {
  return db.transaction(async (tx) => {
    const turn = await tx.query(
      `select set_config('work_mem', '32MB', true), set_config('synchronous_commit', 'off', true)
       where pg_try_advisory_xact_lock(${ADVISORY_LOCKS.tallies}, 'tallies'::regclass::integer)`,
    );
    if (turn.length === 0) return false;
    const [result] = await tx.query<{ hasMore: boolean; emptied: string | null }>(ADD_CHANGES);
    if (result?.emptied) await tx.query('delete from tallies where ctid = any($1::tid[])', [result.emptied]);
    return result?.hasMore ?? false;
  });
}
