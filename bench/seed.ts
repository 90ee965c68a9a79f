import { dataWith } from './publishing.js';

/** Writes finished history straight into the tables, over the past 30 days: each event to each webhook, tried once. */
export async function seedHistory({ db }, { from, events, webhooks, failedEvery }) {
  await db.query(
    `with new_events as (
       insert into events (id, type, tenant, attributes, is_test, created_at, data)
       select 'evt_' || lpad(to_hex(n), 32, '0'), 'type.' || n % 20, $5, '{}', false,
              now() - interval '30 days' + n * interval '20 seconds', $6
       from generate_series($1::integer, $1::integer + $2::integer - 1) n returning id, seq, type, tenant, created_at
     ), new_deliveries as (
       insert into deliveries (id, event_id, event_type, webhook_id, tenant, created_at, finished_at, stage, status,
                               trigger, attempt_count, data_bytes)
       select gen_random_uuid(), e.id, e.type, w.id, e.tenant, e.created_at, e.created_at, 'done',
              case when e.seq % $4 = 0 then 'FAILED'::delivery_status else 'SUCCEEDED' end, 'retry', 1, 1024
       from new_events e, unnest($3::text[]) w(id) returning id, created_at, status
     )
     insert into attempts (id, delivery_id, number, trigger, started_at, duration_ms, response_status, request_headers)
     select gen_random_uuid(), id, 1, 'initial', created_at, 20, case status when 'FAILED' then 500 else 200 end, '{}'
     from new_deliveries`,
    [from, events, webhooks.map(({ id }) => id), failedEvery, webhooks[0].tenant, dataWith('"n":0')],
  );
  // What autovacuum and checkpoints would have done in those 30 days.
  await db.query('vacuum analyze');
  await db.query('checkpoint');
}
