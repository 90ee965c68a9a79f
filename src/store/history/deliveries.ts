import type { Scope } from '../../core/access.js';
import type { DeliveryStatus, Stage } from '../../core/delivery.js';
import type { Queryable } from '../postgres/database.js';
import { Conditions } from '../postgres/paging.js';
import { type SearchRequest, searchPage } from '../search/search.js';
import { eventIdsMeantBy } from './event-ids.js';
import type { PayloadView } from './payloads.js';

export interface Delivery {
  id: string;
  eventId: string;
  eventType: string;
  webhookId: string;
  tenant: string;
  status: DeliveryStatus;
  stage: Stage;
  /** A live worker has it in hand. */
  isTaken: boolean;
  workflowHasRun: boolean;
  erased: boolean;
  attemptCount: number;
  step: number;
  scheduleStartedAt: Date | null;
  nextAttemptAt: Date | null;
  lastError: string | null;
  burstId: string | null;
  createdAt: Date;
}

export interface DeliveryQuery extends SearchRequest {
  status?: DeliveryStatus;
  webhookId?: string;
  eventId?: string;
  eventType?: string;
  attemptId?: string;
  tenant?: string;
}

/** For a query on `deliveries d`. */
export const IS_HELD = `(d.status in ('PENDING', 'RETRYING') and not d.forced and d.stage <> 'claimed'
  and exists (select from webhooks w where w.id = d.webhook_id and w.status in ('PAUSED', 'FAILED')))`;

const IS_TAKEN = `(d.stage = 'claimed'
  and coalesce((select taken and expires_at > now() from claims where id = d.claim_id), false))`;

/**
 * Whether its burst, or else its own workflow, is known to Temporal. An attempt that left neither a burst nor a
 * wake-up behind was made by its own, unless a resend, which changes the trigger, has wiped those since.
 */
const WORKFLOW_HAS_RUN = `case when d.stage = 'claimed' then ${IS_TAKEN} or (d.has_workflow and d.burst_id is null)
  else d.burst_id is not null or d.has_workflow
    or (d.trigger = 'retry' and d.handover_at is null and d.stage in ('timer', 'done')) end`;

const SELECT = `select d.id, d.seq, d.event_id, d.event_type, d.webhook_id, d.tenant, d.attempt_count, d.step,
    d.schedule_started_at, d.next_attempt_at, d.last_error, d.burst_id, d.created_at, d.stage, d.erased,
    ${IS_TAKEN} as is_taken, ${WORKFLOW_HAS_RUN} as workflow_has_run,
    case when ${IS_HELD} then 'HELD' else d.status::text end as status
  from deliveries d`;

const visibleTo = (scope: Scope) => new Conditions().and('d.tenant = ?', scope.tenant);

export async function findDelivery(db: Queryable, scope: Scope, id: string): Promise<Delivery | undefined> {
  const where = visibleTo(scope).and('d.id = ?', id);
  return (await db.query<Delivery>(`${SELECT} where ${where}`, where.values))[0];
}

export async function findDeliveries(db: Queryable, scope: Scope, ids: string[]): Promise<Delivery[]> {
  const where = visibleTo(scope).and('d.id = any(?::uuid[])', ids);
  return ids.length > 0 ? db.query<Delivery>(`${SELECT} where ${where}`, where.values) : [];
}

export function deliveriesOfEvents(db: Queryable, scope: Scope, eventIds: string[]): Promise<Delivery[]> {
  const where = visibleTo(scope).and('d.event_id = any(?::text[])', eventIds);
  return db.query<Delivery>(`${SELECT} where ${where} order by d.seq`, where.values);
}

export async function listDeliveries(db: Queryable, view: PayloadView, query: DeliveryQuery) {
  const eventIds = query.eventId === undefined ? undefined : await eventIdsMeantBy(db, query.eventId);
  const where = visibleTo(view)
    .and('d.webhook_id = ?', query.webhookId)
    .and('d.event_id = any(?::text[])', eventIds)
    .and('d.event_type = ?', query.eventType)
    .and('d.tenant = ?', query.tenant)
    .and('d.id = (select delivery_id from attempts where id = ?)', query.attemptId);
  if (query.status === 'HELD') where.and(IS_HELD);
  else if (query.status) where.and(`d.status = ? and not ${IS_HELD}`, query.status);
  return searchPage<Delivery>(db, { select: SELECT, table: 'd', where }, query, view);
}
