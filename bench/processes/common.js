// What the three senders that Hookwright is compared with have in common.
import { randomUUID } from 'node:crypto';
import Fastify from 'fastify';
import { Agent, request } from 'undici';
import { REQUESTS } from './signing.js';

const dispatcher = new Agent({ keepAliveTimeout: 30_000 });
const webhooks = [];

export const TABLES = `
  create table events (id uuid primary key, type text not null, data text not null, created_at timestamptz default now());
  create table attempts (id bigserial primary key, event_id uuid not null, url text not null, status integer,
                         response text, created_at timestamptz default now());
  create index on attempts (event_id)`;

export const INSERT_EVENTS =
  'insert into events (id, type, data) select * from unnest($1::uuid[], $2::text[], $3::text[])';

export const eventColumns = (events) =>
  ['id', 'type', 'data'].map((name) => events.map((event) => event[name]));

/** Undefined once the webhook's schedule is used up. */
export const delayAfter = (webhookId, attempts) => webhooks[webhookId].delaysMs[attempts - 1];

/** The status is null when no answer came. */
export async function signAndPost(webhookId, event) {
  const { url, profile, secret, timeoutMs } = webhooks[webhookId];
  const signed = REQUESTS[profile](secret, event, String(Math.floor(Date.now() / 1000)));
  // undici's own timeouts are only good to a second.
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), timeoutMs);
  try {
    const response = await request(url, { method: 'POST', ...signed, dispatcher, signal: deadline.signal });
    const status = response.statusCode;
    return { url, accepted: status < 300, status, text: await response.body.text() };
  } catch (error) {
    return { url, accepted: false, status: null, text: error.message };
  } finally {
    clearTimeout(timer);
  }
}

/** Loads the event, sends it and records the attempt. Returns whether the subscriber accepted it. */
export async function deliverStored(pool, { eventId, webhookId }) {
  const { rows } = await pool.query({
    name: 'load',
    text: 'select id, type, data from events where id = $1',
    values: [eventId],
  });
  const { url, accepted, status, text } = await signAndPost(webhookId, rows[0]);
  await pool.query({
    name: 'record',
    text: 'insert into attempts (event_id, url, status, response) values ($1, $2, $3, $4)',
    values: [eventId, url, status, text],
  });
  return accepted;
}

/** The same routes as Hookwright's, with no keys or validation, and the webhooks held in memory. */
export async function serve(accept) {
  const webhookIdsByTenant = new Map();
  const app = Fastify({ bodyLimit: 16 * 1024 * 1024 });
  async function publish(drafts, reply) {
    const events = drafts.map((draft) => ({ ...draft, id: randomUUID(), data: JSON.stringify(draft.data) }));
    const deliveries = events.flatMap(({ id, tenant, deliverAt, orderingKey }) =>
      (webhookIdsByTenant.get(tenant) ?? []).map((webhookId) => ({
        eventId: id,
        webhookId,
        deliverAt,
        orderingKey,
      })),
    );
    await accept(events, deliveries);
    return reply.code(202).send({ data: events.map(({ id }) => ({ id })) });
  }
  app.post('/v1/webhooks', ({ body }) => {
    const id = webhooks.push(body) - 1;
    if (!webhookIdsByTenant.has(body.tenant)) webhookIdsByTenant.set(body.tenant, []);
    webhookIdsByTenant.get(body.tenant).push(id);
    return { id };
  });
  app.post('/v1/events', ({ body }, reply) => publish([body], reply));
  app.post('/v1/events/batches', ({ body }, reply) => publish(body.events, reply));
  console.log(JSON.stringify({ url: await app.listen({ port: 0, host: '127.0.0.1' }), msg: 'ready' }));
}
