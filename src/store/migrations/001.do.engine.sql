-- One row. Every change to routing or webhook settings raises it first, which serialises those changes and
-- tells each process when its cache is stale.
create table config_version (version bigint not null);
insert into config_version values (1);

create table tenants (
  id text primary key,
  seq bigint generated always as identity,
  name text,
  parent text references tenants,
  created_at timestamptz(3) not null default now()
);
create index tenants_by_parent on tenants (parent);
create index tenants_newest on tenants (created_at, seq);

create table api_keys (
  id text primary key,
  seq bigint generated always as identity,
  name text not null,
  role text not null check (role in ('admin', 'publisher', 'viewer', 'portal')),
  tenant text references tenants check ((tenant is not null) = (role = 'portal')),
  hash bytea not null unique,
  tail text not null,
  expires_at timestamptz(3),
  created_at timestamptz(3) not null default now()
);

-- A sealed constant, so that a wrong encryption key is noticed even before there is a webhook.
create table key_check (only_row boolean primary key default true check (only_row), sealed text not null);

create table profiles (
  name text primary key,
  seq bigint generated always as identity,
  definition json not null,
  created_at timestamptz(3) not null default now()
);

create table event_types (
  type text primary key,
  seq bigint generated always as identity,
  description text,
  schema json,
  example text,
  created_at timestamptz(3) not null default now()
);

create table webhooks (
  id text collate "C" primary key,
  seq bigint generated always as identity,
  tenant text not null references tenants,
  profile text not null,
  url text not null,
  status text not null check (status in ('ACTIVE', 'PAUSED', 'FAILED', 'DELETED')),
  status_reason text,
  events text[] not null,
  include_descendants boolean not null,
  filter json,
  max_concurrency integer not null,
  rate_limit double precision,
  digest_emails text[] not null,
  digest_sent_on date,
  options json not null,
  credentials text check ((credentials is null) = (status = 'DELETED')),
  created_at timestamptz(3) not null
);
create index webhooks_by_tenant on webhooks (tenant, created_at, seq);
create index webhooks_newest on webhooks (created_at, seq);

-- Apart from webhooks, so that recording, the gate and the API never wait for each other's locks.
create table webhook_health (
  webhook_id text collate "C" primary key,
  last_status text not null,
  failing_since timestamptz(3),
  stalled boolean not null
);
create table webhook_pacing (webhook_id text collate "C" primary key, next_slot_at timestamptz not null);

-- Events, deliveries and attempts have no foreign keys: each would cost a lookup and a row lock for every insert.
create table events (
  id text collate "C" primary key,
  seq bigint generated always as identity,
  created_at timestamptz(3) not null,
  deliver_at timestamptz(3),
  is_test boolean not null,
  batch_size integer,
  type text collate "C" not null,
  tenant text collate "C" not null,
  ordering_key text,
  idempotency_key text collate "C",
  traceparent text,
  attributes json not null,
  -- Text, because jsonb would rewrite numbers, order and spacing, and refuses \u0000.
  data text not null
);
create unique index events_by_idempotency_key on events (idempotency_key) where idempotency_key is not null;
create index events_newest on events (created_at, seq);
create index events_by_tenant on events (tenant, created_at, seq);
create index events_by_type on events (type, created_at, seq);

create type delivery_stage as enum ('timer', 'ordering', 'blocked', 'queued', 'held', 'claimed', 'done');
create type delivery_status as enum ('PENDING', 'RETRYING', 'SUCCEEDED', 'FAILED', 'CANCELLED');
create type attempt_trigger as enum ('initial', 'retry', 'resend', 'recovery', 'test');

create table deliveries (
  id uuid primary key,
  seq bigint generated always as identity,
  created_at timestamptz(3) not null,
  status delivery_status not null default 'PENDING',
  stage delivery_stage not null,
  -- What the next attempt will be.
  trigger attempt_trigger not null,
  attempt_count integer not null default 0,
  -- Attempts used on the current schedule, which a resend of a finished delivery starts again.
  step integer not null default 0,
  -- Counted in UTF-16 units, which is near enough for the gate's memory budget.
  data_bytes integer not null,
  schedule_started_at timestamptz(3),
  deliver_at timestamptz(3),
  next_attempt_at timestamptz(3),
  last_attempt_at timestamptz(3),
  finished_at timestamptz(3),
  -- Set while its workflow has yet to be started or told of a change: when to try that next.
  handover_at timestamptz,
  send_at timestamptz,
  claim_id uuid,
  -- The burst workflow that carries or carried it.
  burst_id uuid,
  claim_lanes integer,
  has_workflow boolean not null default false,
  resend_requested boolean not null default false,
  timed_out boolean not null default false,
  forced boolean not null generated always as (trigger in ('resend', 'recovery', 'test')) stored,
  solo boolean not null generated always as (has_workflow or trigger in ('retry', 'resend', 'test')) stored,
  event_id text collate "C" not null,
  event_type text collate "C" not null,
  webhook_id text collate "C" not null,
  -- The webhook's tenant.
  tenant text collate "C" not null,
  ordering_key text collate "C",
  recovery_id text,
  last_error text
) with (autovacuum_vacuum_scale_factor = 0.05);

create index deliveries_newest on deliveries (created_at, seq);
create index deliveries_by_event on deliveries (event_id);
create index deliveries_by_webhook on deliveries (webhook_id, created_at, seq);
create index deliveries_by_tenant on deliveries (tenant, created_at, seq);
create index deliveries_by_type on deliveries (event_type, created_at, seq);
create index deliveries_by_status on deliveries (status, created_at, seq) where status <> 'SUCCEEDED';

create index deliveries_queued on deliveries (webhook_id, forced, solo, seq) where stage = 'queued';
create index deliveries_claimed on deliveries (claim_id) where stage = 'claimed';
create index deliveries_held on deliveries (webhook_id, seq) where stage = 'held';
create index deliveries_ordering on deliveries (seq) where stage = 'ordering';
create index deliveries_blocked on deliveries (seq) where stage = 'blocked';
create index deliveries_timers on deliveries (next_attempt_at) where stage = 'timer';
create index deliveries_handovers on deliveries (timed_out, handover_at) where handover_at is not null;
create index deliveries_with_workflow on deliveries (seq) where has_workflow;
create index deliveries_recovering on deliveries (recovery_id) where recovery_id is not null;
create index deliveries_by_key on deliveries (webhook_id, ordering_key, seq)
  where ordering_key is not null and stage <> 'done';
create index deliveries_key_turns on deliveries (ordering_key, webhook_id)
  where ordering_key is not null and stage in ('queued', 'claimed');

-- Where a delivery that is due goes: one with a key must first get its key's turn.
create function entry_stage(ordering_key text) returns delivery_stage language sql immutable
  as $$ select case when ordering_key is null then 'queued'::delivery_stage else 'ordering'::delivery_stage end $$;

create table attempts (
  id uuid not null unique,
  delivery_id uuid not null,
  started_at timestamptz(3) not null,
  number integer not null,
  trigger attempt_trigger not null,
  duration_ms integer not null,
  response_status smallint,
  response_body text,
  error_code text,
  error_message text,
  request_headers json not null,
  primary key (delivery_id, number)
);

-- A lease on the deliveries that carry its id. It is taken once, and renewed while they are being sent.
create table claims (id uuid primary key, expires_at timestamptz not null, taken boolean not null default false);

-- Notes to the gate, which alone blocks and holds deliveries and so alone can release them without a race.
-- With a key: that key's turn may be free. Without: the webhook was activated.
create table releases (
  seq bigint generated always as identity primary key,
  webhook_id text collate "C" not null,
  ordering_key text collate "C"
);

create function note_key_release() returns trigger language plpgsql as $$
begin
  insert into releases (webhook_id, ordering_key) values (new.webhook_id, new.ordering_key);
  return null;
end $$;

create trigger key_released after update of stage on deliveries for each row
  when (new.ordering_key is not null and new.stage <> old.stage and new.stage not in ('queued', 'claimed')
        and (new.stage = 'done' or old.stage in ('queued', 'claimed')))
  execute function note_key_release();

create table recoveries (
  id text primary key,
  webhook_id text collate "C" not null references webhooks,
  since timestamptz(3) not null,
  until timestamptz(3) not null,
  missing boolean not null,
  phase text not null check (phase in ('failed', 'missing', 'sending', 'finished', 'cancelled')),
  bookmark json,
  total integer not null,
  queued integer not null default 0,
  -- When to make sure that its workflow runs.
  check_at timestamptz not null default now(),
  created_at timestamptz(3) not null default now()
);
create index recoveries_open on recoveries (check_at) where phase in ('failed', 'missing', 'sending');
