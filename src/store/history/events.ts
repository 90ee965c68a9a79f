import type { Scope } from '../../core/access.js';
import type { Trigger } from '../../core/delivery.js';
import type { StoredEvent } from '../../core/event.js';
import type { Queryable } from '../postgres/database.js';
import { Conditions } from '../postgres/paging.js';
import { type SearchRequest, searchPage } from '../search/search.js';
import { eventIdsMeantBy } from './event-ids.js';
import type { PayloadView } from './payloads.js';

export interface NewEvent extends StoredEvent {
  idempotencyKey?: string | null;
  /** The size of the batch that `idempotencyKey` came with. */
  batchSize?: number | null;
  traceparent?: string;
  isTest?: boolean;
}

export interface NewDelivery {
  id: string;
  event: StoredEvent;
  webhook: { id: string; tenant: string };
  trigger: Trigger;
  createdAt: Date;
  recoveryId?: string;
}

/** No JSON text holds this character unescaped, so payloads can travel joined by it and need no escaping. */
const SEPARATOR = '\x1f';

const INSERT = `
  with new_events as (
    insert into events (id, type, tenant, attributes, ordering_key, deliver_at, created_at, idempotency_key,
                        batch_size, traceparent, is_test, data)
    select * from rows from (
      json_to_recordset($1::json) as (id text, type text, tenant text, attributes json, key text, due timestamptz,
        at timestamptz, idempotency text, batch integer, trace text, test boolean),
      unnest(string_to_array($2::text, chr(31))))
  )
  insert into deliveries (id, event_id, event_type, webhook_id, tenant, ordering_key, trigger, data_bytes,
                          created_at, recovery_id, deliver_at, next_attempt_at, stage, handover_at)
  select id, event, type, webhook, tenant, key, trigger, bytes, at, recovery, due, due,
         case when due is null then entry_stage(key) else 'timer' end, case when due is not null then now() end
  from json_to_recordset($3::json) as (id uuid, event text, type text, webhook text, tenant text, key text,
    trigger attempt_trigger, bytes integer, at timestamptz, recovery text, due timestamptz)`;

/** Most rows of one insert share their time. */
function timeFormatter() {
  let last: Date | undefined;
  let text = '';
  return (time: Date) => {
    if (time !== last) [last, text] = [time, time.toISOString()];
    return text;
  };
}

/** One statement, so all or nothing. Rows take their `seq`, and with it their order, from the arrays. */
export async function insertEvents(
  db: Queryable,
  events: NewEvent[],
  deliveries: NewDelivery[],
): Promise<void> {
  const format = timeFormatter();
  const eventRows = events.map((event) => ({
    id: event.id,
    type: event.type,
    tenant: event.tenant,
    attributes: event.attributes,
    key: event.orderingKey ?? undefined,
    due: event.deliverAt ?? undefined,
    at: format(event.createdAt),
    idempotency: event.idempotencyKey ?? undefined,
    batch: event.batchSize ?? undefined,
    trace: event.traceparent,
    test: event.isTest ?? false,
  }));
  const deliveryRows = deliveries.map(({ id, event, webhook, trigger, createdAt, recoveryId }) => ({
    id,
    event: event.id,
    type: event.type,
    webhook: webhook.id,
    tenant: webhook.tenant,
    key: event.orderingKey ?? undefined,
    trigger,
    bytes: event.data.length,
    at: format(createdAt),
    recovery: recoveryId,
    due: event.deliverAt && event.deliverAt > createdAt ? event.deliverAt : undefined,
  }));
  const payloads = events.map(({ data }) => data).join(SEPARATOR);
  await db.query(INSERT, [JSON.stringify(eventRows), payloads, JSON.stringify(deliveryRows)]);
}

export function findEventsByIdOrKey(db: Queryable, ids: string[], idempotencyKeys: string[]) {
  return db.query<NewEvent>(
    `select * from events where id = any($1::text[])
     union all select * from events where idempotency_key = any($2::text[])`,
    [ids, idempotencyKeys],
  );
}

export async function findEvent(db: Queryable, scope: Scope, id: string) {
  const ids = await eventIdsMeantBy(db, id);
  const where = new Conditions().and('id = any(?::text[])', ids).and('tenant = ?', scope.tenant);
  const events = await db.query<StoredEvent & { isTest: boolean }>(
    `select * from events where ${where}`,
    where.values,
  );
  return events.find((event) => event.id === id) ?? events[0];
}

export function listEvents(
  db: Queryable,
  view: PayloadView,
  query: SearchRequest & { tenant?: string; type?: string },
) {
  const where = new Conditions()
    .and('tenant = ?', view.tenant)
    .and('tenant = ?', query.tenant)
    .and('type = ?', query.type);
  const select = 'select id, seq, type, tenant, attributes, ordering_key, deliver_at, created_at from events';
  return searchPage<Omit<StoredEvent, 'data'>>(db, { select, table: 'events', where }, query, view);
}
