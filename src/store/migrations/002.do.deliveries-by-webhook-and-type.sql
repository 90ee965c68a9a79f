-- Without it, a list by both filters reads a webhook's deliveries of every type until its page is full.
create index if not exists deliveries_by_webhook_and_type on deliveries (webhook_id, event_type, created_at, seq);
