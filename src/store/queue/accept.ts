import type { Trigger } from '../../core/delivery.js';
import type { StoredEvent } from '../../core/event.js';
import { only, type Queryable } from '../postgres/database.js';
import { ANNOUNCE_TIMER, ANNOUNCE_WAKE_UP } from '../postgres/watch.js';
import { HEADER } from './entries.js';
import { firstState } from './moves.js';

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

const IS_CURRENT = '(select version = coalesce($4, version) from config_version)';

const INSERT = `
  with new_events as (
    insert into events (id, type, tenant, attributes, ordering_key, deliver_at, created_at, idempotency_key,
                        batch_size, traceparent, is_test, data)
    select id, type, tenant, attributes, key, due, to_timestamp(at / 1000), idempotency, batch, trace, test, unnest
    from rows from (
      json_to_recordset($1::json) as (id text, type text, tenant text, attributes json, key text, due timestamptz,
        at float8, idempotency text, batch integer, trace text, test boolean),
      unnest(string_to_array($2::text, chr(31))))
    where ${IS_CURRENT}
  ), queued as (
    insert into queue (id, event_id, event_type, webhook_id, tenant, ordering_key, state, trigger, data_bytes,
                       created_at, recovery_id, deliver_at, due_at)
    select id, event, type, webhook, tenant, md5(key)::uuid, state, trigger, bytes, to_timestamp(at / 1000), recovery, due, due
    from json_to_recordset($3::json) as (id uuid, event text, type text, webhook text, tenant text, key text,
      state queue_state, trigger attempt_trigger, bytes integer, at float8, recovery text, due timestamptz)
    where ${IS_CURRENT}
    returning ${HEADER}, state, trigger
  ), kept as (
    insert into deliveries select ${HEADER} from queued
  ), scheduled as (
    insert into wake_ups (delivery_id, webhook_id, reason) select id, webhook_id, 'schedule' from queued
    where state = 'waiting'
  )
  select version, array(
    select case state when 'ready' then pg_notify('hookwright_work', concat_ws(' ', webhook_id, trigger, min(seq)))::text
      else ${ANNOUNCE_TIMER}::text || ${ANNOUNCE_WAKE_UP}::text end
    from queued group by state, webhook_id, trigger) is null
  from config_version`;

/**
 * One statement, so all or nothing. Rows take their `seq`, and with it their order, from the arrays.
 * It returns the version of the settings, and stores nothing if `configVersion` is given and is another.
 */
export async function insertEvents(
  db: Queryable,
  events: NewEvent[],
  deliveries: NewDelivery[],
  configVersion?: number,
): Promise<number> {
  const eventRows = events.map((event) => ({
    id: event.id,
    type: event.type,
    tenant: event.tenant,
    attributes: event.attributes,
    key: event.orderingKey ?? undefined,
    due: event.deliverAt ?? undefined,
    at: event.createdAt.getTime(),
    idempotency: event.idempotencyKey ?? undefined,
    batch: event.batchSize ?? undefined,
    trace: event.traceparent,
    test: event.isTest ?? false,
  }));
  const deliveryRows = deliveries.map(({ id, event, webhook, trigger, createdAt, recoveryId }) => {
    const due = event.deliverAt && event.deliverAt > createdAt ? event.deliverAt : undefined;
    return {
      id,
      event: event.id,
      type: event.type,
      webhook: webhook.id,
      tenant: webhook.tenant,
      key: event.orderingKey ?? undefined,
      state: firstState(due),
      trigger,
      // In UTF-16 units, which is near enough for the gate's memory budget.
      bytes: event.data.length,
      at: createdAt.getTime(),
      recovery: recoveryId,
      due,
    };
  });
  const payloads = events.map(({ data }) => data).join(SEPARATOR);
  const values = [JSON.stringify(eventRows), payloads, JSON.stringify(deliveryRows), configVersion];
  return only(await db.query<{ version: number }>(INSERT, values)).version;
}
