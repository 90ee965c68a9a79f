import type { Database, Queryable } from '../postgres/database.js';
import { AS_CHANGE, asTally, FINE_SINCE, GRAINS, periodOf, UNFINISHED } from './rules.js';

const BATCH = 20_000;

/** A change to a delivery from before the start is dropped: that delivery will be taken in as it then stands. */
const ADD_CHANGES = `
  with taken as (
    delete from tally_changes where ctid = any(array(select ctid from tally_changes limit ${BATCH})) returning *
  ), net as (
    select period, status, holdable, latency_ms, webhook_id, tenant, sum(count) as count
    from (select ${asTally(GRAINS.fine)} from taken where created_at >= (select created_at from tally_start)) changes
    group by 1, 2, 3, 4, 5, 6 having sum(count) <> 0
  ), added as (
    insert into tallies as t (grain, webhook_id, tenant, status, period, holdable, latency_ms, count)
    select grain, whose.webhook_id, whose.tenant, status, ${periodOf('period', 'grain')}, holdable, latency_ms, sum(count)
    from net, unnest(array[${Object.values(GRAINS)}]) grain,
      lateral (values ('', ''), ('', net.tenant), (net.webhook_id, net.tenant)) whose(webhook_id, tenant)
    where case grain when ${GRAINS.fine} then period >= ${FINE_SINCE} when ${GRAINS.allTime} then ${UNFINISHED}
      else true end
    group by 1, 2, 3, 4, 5, 6, 7 having sum(count) <> 0
    on conflict on constraint tallies_pkey do update set count = t.count + excluded.count
    returning ctid, count
  )
  select (select count(*) from taken) as taken, array(select ctid from added where count = 0)::text as emptied`;

/** One statement, so that a change is either part of the delivery as it is read here, or left to be added later. */
const TAKE_IN_OLDER = `
  with batch as (
    select created_at as ends, coalesce((
      select created_at from deliveries where created_at < s.created_at
      order by created_at desc offset ${BATCH / 2} limit 1), '-infinity') as starts
    from tally_start s where created_at > '-infinity'
  ), outdated as (
    delete from tally_changes where created_at < (select ends from batch)
  ), added as (
    insert into tally_changes select ${AS_CHANGE} from deliveries
    where created_at >= (select starts from batch) and created_at < (select ends from batch)
  )
  update tally_start set created_at = starts from batch returning 1`;

const DELETE_EXPIRED = `
  with expired as (
    delete from tallies where ctid = any(array(
      select ctid from tallies where grain = ${GRAINS.fine} and period < ${FINE_SINCE} order by period limit ${BATCH}))
    returning 1)
  select from expired having count(*) = ${BATCH}`;

async function addChanges(tx: Queryable): Promise<boolean> {
  const [result] = await tx.query<{ taken: number; emptied: string }>(ADD_CHANGES);
  await tx.query('delete from tallies where ctid = any($1::tid[])', [result?.emptied]);
  return result?.taken === BATCH;
}

/** Does one batch of what is due, in one process at a time. Returns whether there is more. */
export function updateTallies(db: Database): Promise<boolean> {
  return db.transaction(async (tx) => {
    const [, turn] = await Promise.all([
      // These tables swing between empty and large faster than their statistics follow.
      tx.query(`select set_config('enable_seqscan', 'off', true), set_config('work_mem', '32MB', true)`),
      tx.query('select from tally_start for update skip locked'),
    ]);
    if (turn.length === 0) return false;
    const hasExpired = (await tx.query(DELETE_EXPIRED)).length > 0;
    return (await addChanges(tx)) || (await tx.query(TAKE_IN_OLDER)).length > 0 || hasExpired;
  });
}
