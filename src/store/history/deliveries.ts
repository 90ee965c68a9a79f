import type { Scope } from '../../core/access.js';
import type { DeliveryStatus, Ending, QueueState, Trigger } from '../../core/delivery.js';
import type { Queryable } from '../postgres/database.js';
import { Conditions } from '../postgres/paging.js';
import { HEADER } from '../queue/entries.js';
import { IS_HELD } from '../queue/gate.js';
import { type SearchRequest, searchPage } from '../search/search.js';
import { eventIdsMeantBy } from './events.js';
import type { PayloadView } from './payloads.js';

export interface Delivery {
  id: string;
  eventId: string;
  eventType: string;
  webhookId: string;
  tenant: string;
  status: DeliveryStatus;
  state: QueueState | Ending;
  trigger: Trigger;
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

const queued = (status: string, condition = 'true') =>
  `select ${HEADER} from queue d where queue_status(request, trigger) = '${status}' and ${condition}`;
const undelivered = (status: string) => `select ${HEADER} from undelivered where status = '${status}'`;

export const FAILED = `(${undelivered('FAILED')})`;
/** Those that have failed or wait for a retry, held or not. */
export const FAILING = `(${undelivered('FAILED')} union all ${queued('RETRYING')})`;

/** Where the deliveries with each status are found. */
const WITH_STATUS: Record<DeliveryStatus, string> = {
  PENDING: `(${queued('PENDING', `not ${IS_HELD}`)})`,
  RETRYING: `(${queued('RETRYING', `not ${IS_HELD}`)})`,
  HELD: `(select ${HEADER} from queue d where ${IS_HELD})`,
  FAILED,
  CANCELLED: `(${undelivered('CANCELLED')} union all ${queued('CANCELLED', 'lease_until is not null')})`,
  SUCCEEDED: `(select * from deliveries d where not exists (select from queue where id = d.id offset 0)
    and not exists (select from undelivered where id = d.id offset 0))`,
};

const IS_TAKEN = `(state = 'sending' and lease_until > now())`;

/** An attempt that left neither a burst nor a wake-up behind was made, or is shown, by the delivery's own workflow. */
const WORKFLOW_HAS_RUN = `case when state = 'sending' and burst_id is not null then ${IS_TAKEN}
  else burst_id is not null or workflow <> 'none' or (attempt_count > 0 and status <> 'PENDING' and not exists (
    select from wake_ups where webhook_id = d.webhook_id and delivery_id = d.id and not is_open)) end`;

const SELECT = `select id, seq, event_id, event_type, webhook_id, tenant, attempt_count, step, schedule_started_at,
    case when request is null then due_at end as next_attempt_at, last_error, burst_id, created_at, state, trigger,
    (select erased_at is not null from events where id = d.event_id) is true as erased,
    ${IS_TAKEN} is true as is_taken, ${WORKFLOW_HAS_RUN} as workflow_has_run,
    case when state in ('waiting', 'ready', 'blocked') and trigger in ('initial', 'retry')
           and (select status from webhooks where id = d.webhook_id) in ('PAUSED', 'FAILED')
      then 'HELD' else status::text end as status
  from delivery_states d`;

const visibleTo = (scope: Scope) => new Conditions().and('d.tenant = ?', scope.tenant);

export async function findDelivery(db: Queryable, scope: Scope, id: string): Promise<Delivery | undefined> {
  return (await findDeliveries(db, scope, [id]))[0];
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
    .and('d.id = any(array(select id from deliveries where event_id = any(?::text[])))', eventIds)
    .and('d.event_type = ?', query.eventType)
    .and('d.tenant = ?', query.tenant)
    .and('d.id = (select delivery_id from attempts where id = ?)', query.attemptId);
  const from = query.status ? WITH_STATUS[query.status] : 'deliveries';
  const page = await searchPage<Delivery>(db, { select: SELECT, from, where }, query, view);
  // One may have moved on between being chosen and being read.
  return { ...page, data: page.data.filter(({ status }) => status === (query.status ?? status)) };
}
