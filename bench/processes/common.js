// What the three senders that Hookwright is compared with have in common.
import { createHmac, randomUUID } from 'node:crypto';
import Fastify from 'fastify';
import { Agent, request } from 'undici';

const key = Buffer.from(process.env.SECRET.slice('whsec_'.length), 'base64');
const dispatcher = new Agent({ keepAliveTimeout: 30_000 });

export const TABLES = `
  create table events (id uuid primary key, type text not null, data text not null, created_at timestamptz default now());
  create table attempts (id bigserial primary key, event_id uuid not null, url text not null, status integer,
                         response text, created_at timestamptz default now());
  create index on attempts (event_id)`;

export const INSERT_EVENTS =
  'insert into events (id, type, data) select * from unnest($1::uuid[], $2::text[], $3::text[])';

export const eventColumns = (events) =>
  ['id', 'type', 'data'].map((name) => events.map((event) => event[name]));

export async function signAndPost(url, { id, type, data }) {
  const timestamp = Math.floor(Date.now() / 1000);
  const body = `{"type":"${type}","timestamp":"${new Date().toISOString()}","data":${data}}`;
  const mac = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  const headers = {
    'content-type': 'application/json',
    'webhook-id': id,
    'webhook-timestamp': String(timestamp),
    'webhook-signature': `v1,${mac}`,
  };
  const response = await request(url, { method: 'POST', headers, body, dispatcher, headersTimeout: 15_000 });
  return { status: response.statusCode, text: await response.body.text() };
}

/** Loads the event, sends it and records the attempt. Throws to have it retried. */
export async function deliverStored(pool, { eventId, url }) {
  const { rows } = await pool.query({
    name: 'load',
    text: 'select id, type, data from events where id = $1',
    values: [eventId],
  });
  const { status, text } = await signAndPost(url, rows[0]);
  await pool.query({
    name: 'record',
    text: 'insert into attempts (event_id, url, status, response) values ($1, $2, $3, $4)',
    values: [eventId, url, status, text],
  });
  if (status >= 300) throw new Error(`The subscriber answered ${status}`);
}

/** The same routes as Hookwright's, with no keys or validation, and the webhooks held in memory. */
export async function serve(accept) {
  const urls = [];
  const app = Fastify({ bodyLimit: 16 * 1024 * 1024 });
  async function publish(drafts, reply) {
    const events = drafts.map(({ type, data }) => ({ id: randomUUID(), type, data: JSON.stringify(data) }));
    await accept(
      events,
      events.flatMap((event) => urls.map((url) => ({ eventId: event.id, url }))),
    );
    return reply.code(202).send({ data: events.map(({ id }) => ({ id })) });
  }
  app.post('/v1/webhooks', ({ body }) => ({ id: urls.push(body.url) }));
  app.post('/v1/events', ({ body }, reply) => publish([body], reply));
  app.post('/v1/events/batches', ({ body }, reply) => publish(body.events, reply));
  console.log(JSON.stringify({ url: await app.listen({ port: 0, host: '127.0.0.1' }), msg: 'ready' }));
}
