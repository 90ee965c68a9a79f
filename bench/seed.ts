import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { DATA_BYTES, dataWith, EVENT_TYPE } from './events.js';

const HEADER = 'id, seq, created_at, event_id, event_type, webhook_id, tenant';

/**
 * Ends a `with` whose `made` has a row for each delivery that was tried once: created_at, event_id, event_type,
 * webhook_id, tenant, status, took_ms, and due_at if it is RETRYING. Those wait on a shared timer.
 */
export const STORE_MADE = `
  numbered as (
    select gen_random_uuid() as id, nextval((select pg_get_serial_sequence('queue', 'seq')::regclass)) as seq, *,
      took_ms * interval '1 ms' as took, status = 'SUCCEEDED' as succeeded
    from made
  ), kept as (
    insert into deliveries (${HEADER}) select ${HEADER} from numbered
  ), queued as (
    insert into queue (${HEADER}, state, trigger, attempt_count, step, data_bytes, schedule_started_at, due_at)
    select ${HEADER}, 'waiting', 'retry', 1, 1, ${DATA_BYTES}, created_at, due_at from numbered where status = 'RETRYING'
  ), failed as (
    insert into undelivered (${HEADER}, finished_at, status)
    select ${HEADER}, created_at + took, 'FAILED' from numbered where status = 'FAILED'
  ), tallied as (
    insert into tally_changes (created_at, took, count, status, webhook_id, tenant)
    select created_at, took, 1, status::delivery_status, webhook_id, tenant from numbered where status <> 'RETRYING'
  )
  insert into attempts (id, delivery_id, number, trigger, started_at, duration_ms, response_status, error_code,
                        error_message, request_headers)
  select gen_random_uuid(), id, 1, 'initial', created_at, took_ms, case when succeeded then 200 else 503 end,
    case when not succeeded then 'http_status' end, case when not succeeded then 'The subscriber answered 503' end, '{}'
  from numbered`;

/** Writes finished history straight into the tables, over the past 30 days: each event to each webhook, tried once. */
export async function seedHistory({ db }, { from, events, webhooks, failedEvery, flow }) {
  const { tenant } = webhooks[0];
  await db.query(
    `with new_events as (
       insert into events (id, type, tenant, attributes, is_test, created_at, data)
       select 'evt_' || lpad(to_hex(n), 32, '0'), 'type.' || n % 20, $5, '{}', false,
              now() - interval '30 days' + n * interval '20 seconds', $6
       from generate_series($1::integer, $1::integer + $2::integer - 1) n returning id, seq, type, tenant, created_at
     ), made as (
       select e.created_at, e.id as event_id, e.type as event_type, w.id as webhook_id, e.tenant,
              case when e.seq % $4 = 0 then 'FAILED' else 'SUCCEEDED' end as status, 20 as took_ms,
              null::timestamptz as due_at
       from new_events e, unnest($3::text[]) w(id)
     ), ${STORE_MADE}`,
    [from, events, webhooks.map(({ id }) => id), failedEvery, tenant, dataWith({ tenant, flow: flow?.id })],
  );
  await tidyUp({ db });
}

/** What the engine's tallying, autovacuum and checkpoints would have done while the rows built up. */
export async function tidyUp({ db }) {
  while ((await db.query('select from tally_changes limit 1')).rowCount > 0) await sleep(250);
  await db.query('vacuum analyze');
  await db.query('checkpoint');
}

/**
 * Writes deliveries that failed once and wait for a retry: `count` of them, `everyMs` apart from `firstDueAt`.
 * They take turns at the events with the given labels, so one label is enough where they need not be told apart.
 */
export async function seedWaitingRetries({ db }, { webhook, labels, count, firstDueAt, everyMs }) {
  const prefix = `evt_${randomBytes(8).toString('hex')}`;
  const eventId = (number) => `$1::text || lpad(to_hex(${number}), 16, '0')`;
  await db.query(
    `insert into events (id, type, tenant, attributes, is_test, created_at, data)
     select ${eventId('place - 1')}, $2, $3, '{}', false, now() - interval '1 hour', data
     from unnest($4::text[]) with ordinality given(data, place)`,
    [prefix, EVENT_TYPE, webhook.tenant, labels.map(dataWith)],
  );
  await db.query(
    `with made as (
       select least(now(), due_at - interval '1 hour') as created_at, ${eventId('n % $4::integer')} as event_id,
              $2::text as event_type, $5::text as webhook_id, $3::text as tenant, 'RETRYING' as status, 20 as took_ms, due_at
       from generate_series(0, $6::integer - 1) n,
            lateral (select $7::timestamptz + ceil(n * $8::float8) * interval '1 millisecond') due(due_at)
     ), ${STORE_MADE}`,
    [prefix, EVENT_TYPE, webhook.tenant, labels.length, webhook.id, count, new Date(firstDueAt), everyMs],
  );
}
