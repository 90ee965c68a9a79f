-- The outbox examples' own table. It stands for whatever your service stores.
create table payments (
  id text primary key,
  amount numeric(12, 2) not null,
  ledger_entry bigint not null
);
