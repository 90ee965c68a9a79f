import type { Database } from '../postgres/database.js';

const WEBHOOKS_AT_ONCE = 50;
const DELIVERIES_READ = 200;

/**
 * Works out the standing from the attempts of the webhook's newest deliveries. The guess counts too, for a failure
 * that lies further back, and stands where retention has left nothing to go by.
 */
const CHECK = `
  update webhook_standings s set is_guess = false, (health, failing_since, last_error, last_error_at) = (
    with made as (
      select a.started_at, a.started_at + a.duration_ms * interval '1 ms' as ended_at, a.error_message,
        a.error_code is not null as failed,
        not (select is_test from events where id = d.event_id)
          and coalesce(a.error_message, '') not like 'Nothing was sent.%' as is_real
      from (select id, event_id from deliveries where webhook_id = s.webhook_id and attempt_count > 0
            order by created_at desc, seq desc limit ${DELIVERIES_READ}) d,
        lateral (select * from attempts where delivery_id = d.id offset 0) a
    ), success as (
      select coalesce(max(ended_at), '-infinity') as ended_at from made where is_real and not failed
    ), failures as (
      select * from made where is_real and failed and ended_at > (select ended_at from success)
    )
    select case when since is not null then 'FAILING' when success.ended_at > '-infinity' then 'HEALTHY'
        when (select count(*) from made) not between 1 and ${DELIVERIES_READ - 1} then s.health else 'UNKNOWN' end,
      since, latest.error_message, latest.started_at
    from success
      cross join lateral (select least((select min(started_at) from failures),
        case when s.failing_since > success.ended_at then s.failing_since end) as since) run
      left join (select * from failures order by ended_at desc limit 1) latest on true)
  where webhook_id = any($1::text[])`;

/** Checks some of the standings that an upgrade could only guess. Returns whether there were any. */
export function checkGuessedStandings(db: Database): Promise<boolean> {
  return db.transaction(async (tx) => {
    const guessed = await tx.query<{ webhookId: string }>(
      `select webhook_id from webhook_standings where is_guess
       order by webhook_id limit ${WEBHOOKS_AT_ONCE} for update skip locked`,
    );
    if (guessed.length > 0) await tx.query(CHECK, [guessed.map(({ webhookId }) => webhookId)]);
    return guessed.length > 0;
  });
}
