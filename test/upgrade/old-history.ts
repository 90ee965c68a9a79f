const AT_ONCE = 100_000;
const HEADERS = {
  'content-type': 'application/json',
  'user-agent': 'Hookwright/0.2.0',
  'webhook-id': `evt_${'0'.repeat(32)}`,
  'webhook-timestamp': '1790000000',
  'webhook-signature': '****',
};

const SEED = `
  with hooks as (
    select id, tenant, row_number() over (order by seq) - 1 as place from webhooks where status = 'ACTIVE'
  ), made as (
    select md5('delivery ' || n)::uuid as id, 'evt_' || md5('event ' || n) as event_id, 'type.' || n % 20 as type,
      w.id as webhook_id, w.tenant, now() - interval '1 day' - interval '28 days' * (1 - n::float8 / $3::integer) as at,
      (case when n % 101 < 3 then 'FAILED' when n % 101 < 13 then 'RETRYING' else 'SUCCEEDED' end)::delivery_status as status
    from generate_series($1::integer, $2::integer - 1) n join hooks w on w.place = n % (select count(*) from hooks)
    order by n
  ), new_events as (
    insert into events (id, type, tenant, attributes, is_test, created_at, data)
    select event_id, type, tenant, '{}', false, at, $4::text from made
  ), new_deliveries as (
    insert into deliveries (id, event_id, event_type, webhook_id, tenant, created_at, last_attempt_at, status, stage,
      trigger, attempt_count, step, data_bytes, finished_at, schedule_started_at, next_attempt_at, last_error)
    select id, event_id, type, webhook_id, tenant, at, at, status,
      (case when waits then 'timer' else 'done' end)::delivery_stage, 'retry', 1, waits::integer, length($4::text),
      case when not waits then at + interval '20 ms' end, case when waits then at end,
      case when waits then now() + interval '1 day' end,
      case when status <> 'SUCCEEDED' then 'The subscriber answered 503' end
    from made, lateral (select status = 'RETRYING' as waits) waiting
    returning id, created_at, last_error
  )
  insert into attempts (id, delivery_id, number, trigger, started_at, duration_ms, response_status, response_body,
    error_code, error_message, request_headers)
  select md5('attempt ' || id)::uuid, id, 1, 'initial', created_at, 20, case when last_error is null then 200 else 503 end,
    '{"received":true}', case when last_error is not null then 'http_status' end, last_error, $5::json
  from new_deliveries`;

/**
 * Adds deliveries to the tables of 0.1.1 or 0.2.0, each with its event and one attempt. They take turns at the active
 * webhooks. 3% have failed, and 10% wait for a retry tomorrow.
 */
export async function seedOldHistory(sql, count, data = '{}') {
  for (let from = 0; from < count; from += AT_ONCE)
    await sql(SEED, [from, Math.min(from + AT_ONCE, count), count, data, JSON.stringify(HEADERS)]);
}
