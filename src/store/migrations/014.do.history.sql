-- Finishes what the previous migration began. The indexes come last, since building them is quicker than filling them.
drop function convert_some, convert_health;
drop table conversion, old_deliveries, old_attempts, old_health, webhook_standings, failure_streaks, erased_events,
  tally_start;
drop type delivery_stage;

alter table converted_deliveries rename to deliveries;
alter table deliveries add primary key (id);
create index deliveries_newest on deliveries (created_at, seq);
create index deliveries_by_event on deliveries (event_id);
create index deliveries_by_webhook on deliveries (webhook_id, created_at, seq);
create index deliveries_by_tenant on deliveries (tenant, created_at, seq);
create index deliveries_by_type on deliveries (event_type, created_at, seq);
create index deliveries_by_webhook_and_type on deliveries (webhook_id, event_type, created_at, seq);

alter table attempts add primary key (delivery_id, number), add unique (id);

-- 0.1.1 owed a workflow to every failure. In an outage, starting them all would hold up other wake-ups for hours.
delete from wake_ups where ctid = any(array(
  select ctid from (
    select ctid, row_number() over (partition by webhook_id order by reason) as place from wake_ups
    where not is_open and reason <> 'schedule') owed
  where place > 20));

create index undelivered_by_status on undelivered (status, created_at, seq);
create index undelivered_by_webhook on undelivered (webhook_id, created_at, seq);

create index queue_newest on queue (created_at, seq);
create index queue_ready on queue (webhook_id, trigger, seq) where state = 'ready';
create index queue_waiting on queue ((workflow = 'timing'), due_at) where state = 'waiting';
create index queue_leased on queue (lease_until) where lease_until is not null;
create index queue_by_key on queue (webhook_id, ordering_key, seq) where ordering_key is not null;
create index queue_with_workflow on queue (webhook_id, seq) where workflow <> 'none';
create index queue_recovering on queue (recovery_id) where recovery_id is not null;

-- The status of a row of queue. A cancellation or a resend shows at once, though an attempt is still in flight.
create function queue_status(request queue_request, next_attempt attempt_trigger) returns delivery_status
  language sql immutable as $$
  select case when request in ('cancel', 'erase') then 'CANCELLED'::delivery_status
              when request is null and next_attempt = 'retry' then 'RETRYING' else 'PENDING' end
$$;

-- Where each delivery stands. Its joins are look-ups, so choose the rows first.
create view delivery_states as
select d.*,
  coalesce(q.state::text, u.status::text, 'SUCCEEDED') as state,
  case when q.id is not null then queue_status(q.request, q.trigger) else coalesce(u.status, 'SUCCEEDED') end as status,
  coalesce(a.number, 0) as attempt_count,
  coalesce(u.reason, a.error_message) as last_error,
  a.started_at as last_attempt_at,
  case when q.id is null then coalesce(u.finished_at, a.started_at + a.duration_ms * interval '1 ms') end as finished_at,
  case when q.state = 'sending' then q.burst_id
       when q.id is null or (q.trigger = 'retry' and q.workflow = 'none') then a.burst_id end as burst_id,
  coalesce(q.trigger, a.trigger, 'initial') as trigger,
  coalesce(q.workflow, 'none') as workflow,
  coalesce(q.step, 0) as step,
  q.schedule_started_at, q.due_at, q.request, q.ordering_key, q.recovery_id,
  q.send_at, q.lease_until, q.lease_id, q.worker_id
from deliveries d
  left join lateral (select * from queue where id = d.id limit 1) q on true
  left join lateral (select * from undelivered where id = d.id limit 1) u on true
  left join lateral (select * from attempts where delivery_id = d.id order by number desc limit 1) a on true;

delete from tallies where status in ('PENDING', 'RETRYING');
drop index tallies_of_failures;
alter table tallies drop column holdable, add primary key (grain, webhook_id, tenant, status, period, latency_ms);
create index tallies_of_failures on tallies (grain, period) where status = 'FAILED' and webhook_id <> '';

-- The phase `retrying` only kept earlier versions away from a recovery whose column of that name is set.
update recoveries set phase = 'failed' where phase = 'retrying';
