export const CHANNEL = 'hookwright_outbox';

/** It lives in publishers' databases, where we cannot migrate it: every later relay must work with this. */
export const OUTBOX_SCHEMA = `-- Hookwright's outbox, for PostgreSQL 12 or newer. Running this again only adds what is missing.

create table if not exists hookwright_outbox (
  -- The event's fields, of which only type and data are required.
  type         text not null,
  data         json not null, -- not jsonb, which rewrites numbers and reorders keys
  tenant       text not null default 'default',
  id           text,
  attributes   json,
  ordering_key text,
  deliver_at   timestamptz,

  -- Leave these out of an insert.
  seq          bigint generated always as identity primary key,
  created_at   timestamptz not null default clock_timestamp(),
  -- The event's id when id is null. Being stored, it is the same each time the row is sent.
  generated_id text not null default 'evt_'
    || lpad(to_hex((extract(epoch from clock_timestamp()) * 1000)::bigint), 12, '0')
    || left(encode(sha256(
      float8send(random()) || timestamptz_send(clock_timestamp()) || int4send(pg_backend_pid())), 'hex'), 20),
  -- Lets the relay fill a batch without reading the rows.
  bytes        bigint generated always as (
    octet_length(data::text)::bigint + coalesce(octet_length(attributes::text), 0) + octet_length(type)
    + octet_length(tenant) + coalesce(octet_length(id), 0) + coalesce(octet_length(ordering_key), 0)) stored
) with (
  -- Vacuum it often, and never shrink it, since shrinking blocks inserts.
  autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000,
  vacuum_truncate = false, toast.vacuum_truncate = false
);

-- Rows that Hookwright refused. They stay until you move them back or delete them.
create table if not exists hookwright_outbox_refused (
  type         text not null,
  data         json not null,
  tenant       text not null,
  id           text not null,
  attributes   json,
  ordering_key text,
  deliver_at   timestamptz,

  seq          bigint generated always as identity primary key,
  created_at   timestamptz not null,
  refused_at   timestamptz not null default clock_timestamp(),
  refusal_code text not null,
  refusal      text not null
);

-- Wakes the relay at commit. Without the trigger, the relay finds new rows within a second.
create or replace function hookwright_outbox_notify() returns trigger language plpgsql as $$
begin
  notify ${CHANNEL};
  return null;
end
$$;

-- Replacing it instead would block inserts behind any open transaction.
do $$
begin
  if not exists (
    select from pg_trigger where tgrelid = 'hookwright_outbox'::regclass and tgname = 'hookwright_outbox_notify'
  ) then
    create trigger hookwright_outbox_notify after insert on hookwright_outbox
      for each statement execute function hookwright_outbox_notify();
  end if;
end
$$;
`;
