import type { DeliveryState } from '../core/delivery.js';
import type { Labels } from '../core/workflow-contract.js';
import type { Queryable } from './database.js';
import { ANNOUNCE_HANDOVER } from './watch.js';

/** What it takes to start or wake a delivery's workflow. */
export interface WorkflowLink extends Labels {
  id: string;
  hasWorkflow: boolean;
  forced: boolean;
}

const LINK = 'id, tenant, webhook_id, event_id, event_type, has_workflow, forced';

/** A workflow reports in: it is noted as running, and its delivery goes to the gate if it is due. */
export async function checkIn(db: Queryable, id: string, now: Date): Promise<DeliveryState | undefined> {
  const rows = await db.query<DeliveryState>(
    `update deliveries set has_workflow = stage <> 'done', handover_at = null,
       stage = case when stage = 'timer' and next_attempt_at <= $2 then entry_stage(ordering_key) else stage end
     where id = $1 returning status, stage, attempt_count, next_attempt_at, last_error`,
    [id, now],
  );
  return rows[0];
}

/** The mark stays until the workflow checks in, so a handover that gets lost is made again. */
export function leaseHandovers(db: Queryable, { timedOut, limit }: { timedOut: boolean; limit: number }) {
  return db.query<WorkflowLink>(
    `update deliveries set handover_at = now() + interval '15 seconds'
     where id = any(array(
       select id from deliveries where timed_out = $1 and handover_at <= now()
       order by handover_at limit $2 for update skip locked))
     returning ${LINK}, set_config('synchronous_commit', 'off', true)`,
    [timedOut, limit],
  );
}

export async function requestHandovers(db: Queryable, ids: string[], inMs = 0): Promise<void> {
  await db.query(
    `update deliveries set handover_at = now() + $2::integer * interval '1 ms' where id = any($1::uuid[])
     returning ${ANNOUNCE_HANDOVER}`,
    [ids, inMs],
  );
}

/** Deliveries whose timer should have fired by `dueBefore`. */
export async function overdueTimers(db: Queryable, dueBefore: Date, limit: number): Promise<string[]> {
  const rows = await db.query<{ id: string }>(
    `select id from deliveries where stage = 'timer' and next_attempt_at < $1 and handover_at is null
     order by next_attempt_at limit $2`,
    [dueBefore, limit],
  );
  return rows.map(({ id }) => id);
}

/** A page of the deliveries that count on a running workflow. */
export function withWorkflows(db: Queryable, afterSeq: number, limit: number) {
  return db.query<{ id: string; seq: number }>(
    'select id, seq from deliveries where has_workflow and seq > $1 order by seq limit $2',
    [afterSeq, limit],
  );
}

export async function expectingWorkflow(db: Queryable, ids: string[]): Promise<string[]> {
  const rows = await db.query<{ id: string; hasWorkflow: boolean }>(
    'select id, has_workflow from deliveries where id = any($1::uuid[])',
    [ids],
  );
  return rows.filter(({ hasWorkflow }) => hasWorkflow).map(({ id }) => id);
}
