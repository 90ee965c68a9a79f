import { HEADER } from '../../src/store/queue/entries.js';
import { tallyChange } from '../../src/store/stats/rules.js';

/**
 * Adds `count` finished or waiting deliveries straight to the tables. Each option is SQL in which `n` counts from 1.
 * Those that wait are on a timer that is never reached.
 */
export function seedDeliveries(sql, count, columns) {
  const { tenant, webhook, age, status = `'SUCCEEDED'`, tookMs = '25' } = columns;
  return sql(
    `with seeded as (
       select md5(random()::text || n)::uuid as id, nextval(pg_get_serial_sequence('queue', 'seq')) as seq,
         at as created_at, null::timestamptz as deliver_at, 'evt_' || n as event_id, 'order.paid' as event_type,
         ${webhook} as webhook_id, ${tenant} as tenant, status, took_ms, at + took_ms * interval '1 ms' as finished_at,
         status in ('PENDING', 'RETRYING') as waits, case when status in ('FAILED', 'RETRYING') then 'Error ' || n end as error
       from generate_series(1, ${count}) n,
         lateral (select (now() - (${age}))::timestamptz(3), (${status})::delivery_status, ${tookMs}) made(at, status, took_ms)
     ), kept as (
       insert into deliveries select ${HEADER} from seeded
     ), queued as (
       insert into queue (${HEADER}, state, trigger, attempt_count, data_bytes, due_at)
       select ${HEADER}, 'waiting', (case status when 'RETRYING' then 'retry' else 'initial' end)::attempt_trigger,
         (status = 'RETRYING')::integer, 2, now() + interval '1 year'
       from seeded where waits
     ), ended as (
       insert into undelivered select ${HEADER}, finished_at, status from seeded where status in ('FAILED', 'CANCELLED')
     ), attempted as (
       insert into attempts (id, delivery_id, started_at, number, trigger, duration_ms, error_code, error_message,
                             request_headers)
       select id, id, created_at, 1, 'initial', took_ms, case when error is not null then 'connection' end, error, '{}'
       from seeded where status not in ('PENDING', 'CANCELLED')
     ) ${tallyChange(1, 'seeded where not waits')}`,
  );
}

/** Ends queued deliveries that no worker has in hand, with no attempt. */
export function endDeliveries(sql, ids, status, reason = null) {
  return sql(
    `with ended as (
       delete from queue where id = any($1) returning ${HEADER}, now() as finished_at, $2::delivery_status as status
     ), kept as (
       insert into undelivered select *, $3 from ended where status <> 'SUCCEEDED'
     ) ${tallyChange(1, 'ended')}`,
    [ids, status, reason],
  );
}
