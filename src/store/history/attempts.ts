import type { DeliveryState, Trigger } from '../../core/delivery.js';
import type { Outcome } from '../../core/outcome.js';
import type { AttemptError } from '../../core/reply.js';
import type { Queryable } from '../postgres/database.js';
import type { Job } from '../queue/claims.js';
import { workflowsOfWebhook } from '../queue/workflow-links.js';

export interface Attempt {
  id: string;
  number: number;
  trigger: Trigger;
  startedAt: Date;
  /** With credentials and signatures hidden. Null if a version that did not keep it made the attempt. */
  url: string | null;
  durationMs: number;
  responseStatus: number | null;
  responseHeaders: Record<string, string> | null;
  responseBody: string | null;
  error: AttemptError | null;
  /** With credentials and signatures hidden. */
  requestHeaders: Record<string, string>;
}

export const endOf = ({ startedAt, durationMs }: Attempt) => startedAt.getTime() + durationMs;

export type AttemptRecord = {
  job: Pick<Job, 'id' | 'claimId' | 'webhookId'>;
  attempt: Attempt;
  outcome: Outcome;
};
export type Recorded = DeliveryState & { id: string };

/**
 * Only the claim's holder can record, so each step of a schedule is counted once. What happened during the attempt
 * decides the rest: a resend queues the delivery again, and a cancellation stands unless the attempt succeeded.
 * After an attempt in a burst, a wake-up is asked for if the delivery has a workflow to tell, if an operator resent
 * it, or if it failed and no workflow shows that its webhook is failing.
 */
const RECORD = `
  with settled as (
    update deliveries d set (status, stage, trigger, step, schedule_started_at, next_attempt_at, last_attempt_at,
        finished_at, has_workflow, handover_at, burst_id, last_error) = (
      select s.status,
        case s.status when 'PENDING' then entry_stage(d.ordering_key) when 'RETRYING' then 'timer' else 'done' end,
        case s.status when 'PENDING' then 'resend'::attempt_trigger else 'retry' end,
        case when r.status = 'RETRYING' then d.step + 1 else 0 end,
        case when r.status = 'RETRYING' then coalesce(d.schedule_started_at, r.at) end,
        case when s.status = 'RETRYING' then r.next end,
        r.at,
        case when s.status not in ('PENDING', 'RETRYING') then r.at + r.ms * interval '1 ms' end,
        case when d.burst_id is null then s.status in ('PENDING', 'RETRYING') else d.has_workflow end,
        case when w.wake then coalesce(case when s.status = 'RETRYING' then d.handover_at end, now()) end,
        case when not w.wake then d.burst_id end,
        r.message
      from jsonb_to_record($1::jsonb -> d.id::text)
             as r(status delivery_status, at timestamptz, ms integer, next timestamptz, message text, first boolean),
        lateral (select case when d.resend_requested then 'PENDING'
                             when d.status = 'CANCELLED' and r.status <> 'SUCCEEDED' then 'CANCELLED'
                             else r.status end as status) s,
        lateral (select d.burst_id is not null and (d.has_workflow or d.handover_at is not null
          or d.trigger = 'resend'
          or (r.first is not null and not exists (${workflowsOfWebhook('o.last_error is not null')}))) as wake
          offset 0) w),
      attempt_count = attempt_count + 1, resend_requested = false, recovery_id = null,
      claim_id = null, claim_lanes = null, send_at = null
    where id = any(array(select jsonb_object_keys($1::jsonb)::uuid))
      and claim_id = ($1::jsonb -> d.id::text ->> 'claim')::uuid
    returning id, status, stage, attempt_count, next_attempt_at, last_error
  ), recorded as (
    insert into attempts (id, delivery_id, number, trigger, started_at, duration_ms, response_status,
                          response_body, error_code, error_message, request_headers, url, response_headers)
    select r.id, s.id, s.attempt_count, r.trigger, r.at, r.ms, r.http, r.body, r.code, r.message, r.headers::json,
      r.url, r.reply::json
    from settled s, jsonb_to_record($1::jsonb -> s.id::text) as r(id uuid, trigger attempt_trigger,
      at timestamptz, ms integer, http smallint, body text, code text, message text, headers text, url text, reply text)
  )
  select * from settled`;

/** Leaves out those whose claim has been lost. */
export function recordAttempts(tx: Queryable, records: AttemptRecord[]): Promise<Recorded[]> {
  const byDelivery: Record<string, unknown> = {};
  const failing = new Set<string>();
  for (const { job, attempt, outcome } of records) {
    const isFirstFailure = attempt.error && !failing.has(job.webhookId);
    if (isFirstFailure) failing.add(job.webhookId);
    byDelivery[job.id] = {
      first: isFirstFailure || undefined,
      claim: job.claimId,
      status: outcome.status,
      next: outcome.status === 'RETRYING' ? new Date(endOf(attempt) + outcome.delayMs) : undefined,
      id: attempt.id,
      trigger: attempt.trigger,
      at: attempt.startedAt.toISOString(),
      ms: attempt.durationMs,
      http: attempt.responseStatus,
      body: attempt.responseBody,
      code: attempt.error?.code,
      message: attempt.error?.message,
      headers: JSON.stringify(attempt.requestHeaders),
      url: attempt.url,
      reply: attempt.responseHeaders ? JSON.stringify(attempt.responseHeaders) : undefined,
    };
  }
  return tx.query<Recorded>(RECORD, [JSON.stringify(byDelivery)]);
}

/** Stops at `count`, so that the list agrees with a delivery that was read a moment earlier. */
export function attemptsOf(db: Queryable, deliveryId: string, count: number): Promise<Attempt[]> {
  return db.query<Attempt>(
    `select id, number, trigger, started_at, duration_ms, response_status, response_body, request_headers,
       url, response_headers,
       case when error_code is not null then json_build_object('code', error_code, 'message', error_message) end
         as error
     from attempts where delivery_id = $1 and number <= $2 order by number`,
    [deliveryId, count],
  );
}
