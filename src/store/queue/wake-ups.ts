import type { Labels } from '../../core/workflow-contract.js';
import type { Queryable } from '../postgres/database.js';
import { ANNOUNCE_WAKE_UP } from '../postgres/watch.js';
import type { Ref } from './entries.js';
import type { Entry } from './moves.js';

// Deliveries' own workflows: which are open, and which have yet to be started or told of a change.

/** What it takes to start or signal a delivery's workflow. */
export type WorkflowLink = Labels & { id: string; isOpen: boolean };

export type WakeUp = Ref & { isOpen: boolean; reason: 'failure' | 'change' };

export function wakeUpFor({ id, webhookId, workflow }: Entry, reason: WakeUp['reason']): WakeUp {
  return { id, webhookId, isOpen: workflow !== 'none', reason };
}

export async function askForWakeUps(db: Queryable, wakeUps: WakeUp[]): Promise<void> {
  if (wakeUps.length === 0) return;
  await db.query(
    `with asked as (
       insert into wake_ups (delivery_id, webhook_id, is_open, reason)
       select * from json_to_recordset($1::json) as (id uuid, "webhookId" text, "isOpen" boolean, reason wake_reason)
       on conflict (webhook_id, delivery_id) do update set wake_at = now(), is_open = excluded.is_open,
         reason = least(wake_ups.reason, excluded.reason))
     select ${ANNOUNCE_WAKE_UP}`,
    [JSON.stringify(wakeUps)],
  );
}

const deleting = (rows: string) => `delete from wake_ups where ctid = any(array(${rows}))`;

export async function forgetWakeUps(db: Queryable, refs: Ref[]): Promise<void> {
  const found = `select w.ctid from unnest($1::uuid[], $2::text[]) ref(id, webhook_id), lateral (
    select ctid from wake_ups where webhook_id = ref.webhook_id and delivery_id = ref.id for update) w`;
  await db.query(deleting(found), [refs.map(({ id }) => id), refs.map(({ webhookId }) => webhookId)]);
}

const DUE = `from wake_ups where reason = any($1::wake_reason[]) and wake_at <= now() order by reason, wake_at`;

/** Scheduled deliveries do without workflows when more than `spare` ask at once. Returns how many. */
export async function declineWakeUps(db: Queryable, spare: number): Promise<number> {
  const rows = await db.query(
    `with page as (select ctid ${DUE} limit 5000 for update skip locked)
     ${deleting('select ctid from page where (select count(*) from page) > $2')} returning 1`,
    [['schedule'], spare],
  );
  return rows.length;
}

/** A request stays until its workflow checks in, so a wake-up that gets lost is made again. */
export function leaseWakeUps(db: Queryable, limit: number) {
  return db.query<WorkflowLink>(
    `with leased as (
       update wake_ups set wake_at = now() + interval '15 seconds'
       where ctid = any(array(select ctid ${DUE} limit $2 for update skip locked))
       returning delivery_id, is_open, set_config('synchronous_commit', 'off', true))
     select d.*, is_open from leased, lateral (
       select id, tenant, webhook_id, event_id, event_type from deliveries where id = delivery_id limit 1) d`,
    [['failure', 'change', 'schedule'], limit],
  );
}

/** A webhook's workflows that are open or that a failure has asked for, and those of them that show an attempt. */
type WorkflowCounts = { count: number; failing: number };

/** The own workflows of these webhooks, those of all webhooks, and the wake-ups that are owed. */
export async function countWorkflows(db: Queryable, webhookIds: string[]) {
  const rows = await db.query<WorkflowCounts & { webhookId: string; inAll: number; owed: number }>(
    `select id as webhook_id, open.count + asked.count as count, open.failing + asked.count as failing,
       (select count(*) from queue where workflow <> 'none') as in_all,
       (select count(*) from wake_ups where reason < 'schedule') as owed
     from unnest($1::text[]) id,
       lateral (select count(*), count(*) filter (where attempt_count > 0) as failing from queue
                where workflow <> 'none' and webhook_id = id.id) open,
       lateral (select count(*) filter (where reason = 'failure') from wake_ups where webhook_id = id.id) asked`,
    [[...new Set(webhookIds)]],
  );
  const byWebhook = new Map<string, WorkflowCounts>(rows.map((row) => [row.webhookId, row]));
  return { byWebhook, inAll: rows[0]?.inAll ?? 0, owed: rows[0]?.owed ?? 0 };
}

export type Census = Awaited<ReturnType<typeof countWorkflows>>;

/** A page of the deliveries that count on an open workflow. */
export function withWorkflows(db: Queryable, after: (Ref & { seq: number }) | undefined, limit: number) {
  return db.query<Ref & { seq: number }>(
    `select id, webhook_id, seq from queue where workflow <> 'none' and (webhook_id, seq) > ($1, $2)
     order by webhook_id, seq limit $3`,
    [after?.webhookId ?? '', after?.seq ?? 0, limit],
  );
}
