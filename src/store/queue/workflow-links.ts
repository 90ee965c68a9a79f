import type { DeliveryState } from '../../core/delivery.js';
import type { Labels } from '../../core/workflow-contract.js';
import type { Queryable } from '../postgres/database.js';
import { PAGE, QUEUE_HEAD, type QueueHead } from './gate.js';

/** What it takes to start or wake a delivery's workflow. */
export interface WorkflowLink extends Labels {
  id: string;
  hasWorkflow: boolean;
  forced: boolean;
}

/** For a statement on `deliveries d`: its webhook's workflows, running or asked for. The order picks the index. */
export const workflowsOfWebhook = (condition: string, skipping = '0') => `select from deliveries o
  where o.webhook_id = d.webhook_id and (o.has_workflow or o.handover_at is not null) and ${condition}
  order by o.seq offset ${skipping}`;

/** A workflow reports in: it is noted as running, and its delivery goes to the gate if it is due. */
export async function checkIn(db: Queryable, id: string, now: Date) {
  const rows = await db.query<DeliveryState & QueueHead>(
    `update deliveries set has_workflow = stage <> 'done', handover_at = null,
       stage = case when stage = 'timer' and next_attempt_at <= $2 then entry_stage(ordering_key) else stage end
     where id = $1 returning status, stage, attempt_count, next_attempt_at, last_error, ${QUEUE_HEAD}`,
    [id, now],
  );
  return rows[0];
}

/** How many workflows may wait on timers of their own. */
export type SleepLimits = Record<'perWebhook' | 'inAll', number>;

/**
 * Beyond the limits a wait moves to the shared timer, and its workflow is to end. That of a webhook's oldest failing
 * delivery stays open instead, and is woken once a minute at most. Undefined within the limits.
 */
export async function moveToSharedTimer(db: Queryable, id: string, { perWebhook, inAll }: SleepLimits) {
  const rows = await db.query<{ hasWorkflow: boolean }>(
    `update deliveries d set (has_workflow, handover_at) = (
       select stays, case when stays then greatest(d.next_attempt_at, now() + interval '1 minute') end
       from (select d.last_error is not null
               and not exists (${workflowsOfWebhook('o.last_error is not null and o.seq < d.seq')}) as stays) s)
     where id = $1 and stage::text = 'timer' and (exists (${workflowsOfWebhook('true', '$2')})
       or exists (select from deliveries where has_workflow order by seq offset $3))
     returning has_workflow`,
    [id, perWebhook, inAll],
  );
  return rows[0];
}

/** `timed_out`, which only 0.1.1 and earlier set, leads the index. */
const ASKED_FOR = `from deliveries where timed_out = any('{f,t}') and handover_at <= now() order by timed_out, handover_at`;

/** Deliveries that have had no attempt do without workflows when more than `spare` ask. Returns how many. */
export async function declineWakeUps(db: Queryable, spare: number): Promise<number> {
  const rows = await db.query(
    `with page as (
       select id from (select * ${ASKED_FOR} limit ${PAGE} for update skip locked) asking
       where attempt_count = 0 and not has_workflow)
     update deliveries set handover_at = null
     where id = any(array(select id from page where (select count(*) from page) > $1)) returning 1`,
    [spare],
  );
  return rows.length;
}

/** The request stays until the workflow checks in, so a wake-up that gets lost is made again. */
export function leaseWakeUps(db: Queryable, limit: number) {
  return db.query<WorkflowLink>(
    `update deliveries set handover_at = now() + interval '15 seconds'
     where id = any(array(select id ${ASKED_FOR} limit $1 for update skip locked))
     returning id, tenant, webhook_id, event_id, event_type, has_workflow, forced,
       set_config('synchronous_commit', 'off', true)`,
    [limit],
  );
}

export async function askForWakeUps(db: Queryable, ids: string[]): Promise<void> {
  await db.query('update deliveries set handover_at = now() where id = any($1::uuid[])', [ids]);
}

/** A page of the deliveries that count on a running workflow. */
export function withWorkflows(db: Queryable, afterSeq: number, limit: number) {
  return db.query<{ id: string; seq: number }>(
    'select id, seq from deliveries where has_workflow and seq > $1 order by seq limit $2',
    [afterSeq, limit],
  );
}

export async function expectingWorkflow(db: Queryable, ids: string[]): Promise<string[]> {
  const sql =
    'select id from (select * from deliveries where id = any($1::uuid[]) offset 0) d where has_workflow';
  return (await db.query<{ id: string }>(sql, [ids])).map(({ id }) => id);
}
