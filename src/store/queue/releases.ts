import { type Database, only } from '../postgres/database.js';
import { lockGate, PAGE } from './gate.js';

const HAS_WORK = `select (select seq from releases order by seq limit 1) is not null
  or (select seq from deliveries where stage = 'ordering' order by seq limit 1) is not null as any`;

/** A webhook that has been paused again is left alone, or its backlog would go round for ever. */
const APPLY_RELEASES = `
  with notes as (select * from releases order by seq limit ${PAGE}),
  unheld as (
    select d.id from notes n, lateral (
      select id from deliveries where webhook_id = n.webhook_id and stage = 'held' order by seq limit ${PAGE}) d
    where n.ordering_key is null and (select status from webhooks where id = n.webhook_id) in ('ACTIVE', 'DELETED')
    limit ${PAGE}),
  heads as (
    select d.id from notes n, lateral (
      select id, stage from deliveries
      where webhook_id = n.webhook_id and ordering_key = n.ordering_key and stage <> 'done' order by seq limit 1) d
    where d.stage = 'blocked'),
  used as (
    delete from releases where seq = any(array(
      select seq from notes where ordering_key is not null or (select count(*) from unheld) < ${PAGE})))
  update deliveries set stage = entry_stage(ordering_key)
  where id = any(array(select id from unheld union all select id from heads)) and stage::text in ('held', 'blocked')`;

/** A delivery gets its key's turn when no earlier one is unfinished and no other one has the turn. */
const SETTLE_TURNS = `
  update deliveries d set stage = case
    when d.seq = (select seq from deliveries o
                  where o.webhook_id = d.webhook_id and o.ordering_key = d.ordering_key and o.stage <> 'done'
                  order by seq limit 1)
     and not exists (select from deliveries o
                     where o.ordering_key = d.ordering_key and o.webhook_id || '' = d.webhook_id
                       and o.stage in ('queued', 'claimed') offset 0)
    then 'queued'::delivery_stage else 'blocked' end
  where id = any(array(select id from deliveries where stage = 'ordering' order by seq limit ${PAGE}))
    and stage::text = 'ordering'`;

/** Queues a page of what activated webhooks had held, and of what has its key's turn. Says whether there was any. */
export async function releaseWaiting(db: Database): Promise<boolean> {
  if (!only(await db.query<{ any: boolean }>(HAS_WORK)).any) return false;
  await db.transaction((tx) => Promise.all([lockGate(tx), tx.query(APPLY_RELEASES), tx.query(SETTLE_TURNS)]));
  return true;
}
