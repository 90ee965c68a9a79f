import { eventually } from '../../test/support/wait.js';
import { drain } from '../settling.js';
import { WRITER_NAME } from './writers.js';

/** All but Hookwright's own alerts and those that were posted to the API, so that a stray one shows too. */
const RELAYED_EVENTS = `
  select id, seq::float8, type, tenant, data, attributes, ordering_key as "orderingKey", deliver_at as "deliverAt",
    created_at as "createdAt", coalesce(deliveries, '[]') as deliveries
  from events left join (
    select event_id as id, json_agg(json_build_object('id', id, 'webhookId', webhook_id)) as deliveries
    from deliveries group by event_id) made using (id)
  where tenant <> 'hookwright' and not exists (select from unnest($1::text[]) posted where posted = events.id)`;

/** Stops the writers, and waits for the outbox to empty or to stop shrinking. */
export async function settleOutbox({ writers, sql }, announce) {
  await writers.stop();
  // A commit that went unanswered may take effect for as long as its session lives.
  const sessions = () => sql('select from pg_stat_activity where application_name = $1', [WRITER_NAME]);
  await eventually(async () => (await sessions()).length === 0);
  await drain(async () => {
    const [{ count }] = await sql('select count(*)::integer from hookwright_outbox');
    return { count, left: count > 0 ? `${count} in the outbox` : '' };
  }, announce);
}

/** What the writers did, and what both databases hold. */
export async function readOutboxEvidence({ writers, sql }, cluster, postedIds) {
  return {
    rows: writers.rows,
    payments: await sql('select name, place from payments'),
    waiting: await sql('select data::text from hookwright_outbox'),
    refused: await sql(
      'select data::text, refusal_code as code, refusal as reason from hookwright_outbox_refused',
    ),
    events: await cluster.sql(RELAYED_EVENTS, [postedIds]),
  };
}
