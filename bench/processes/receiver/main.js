// Plays every subscriber: answers as each webhook is meant to, and tells its parent what came and what was wrong.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { nowMs } from '../clock.js';
import { Ledger } from './ledger.js';
import { verifiedLabel } from './verify.js';

const KEEP_ALIVE = { keepAliveTimeout: 60_000 };

const webhooks = new Map();
const ledgers = new Map();
const contactedOrigins = new Set();
let onNextRequest;

const QUESTIONS = {
  register(added) {
    for (const webhook of added) webhooks.set(webhook.path, webhook);
  },
  addHttpsOrigins: ({ count, cert, key }) =>
    Promise.all(Array.from({ length: count }, () => addHttpsOrigin(cert, key))),
  countContacted: (origins) => origins.filter((origin) => contactedOrigins.has(origin)).length,
  open({ flow, settledByAttempt }) {
    ledgers.set(flow, new Ledger(settledByAttempt));
  },
  progress(flow) {
    const { settled, timeouts } = ledgers.get(flow);
    return { settled, timeouts };
  },
  close(flow) {
    const ledger = ledgers.get(flow);
    ledgers.delete(flow);
    return ledger;
  },
  nextRequest: () =>
    new Promise((resolve) => {
      onNextRequest = resolve;
    }),
};

process.on('message', async ({ id, question, about }) => {
  process.send({ id, answer: await QUESTIONS[question](about) });
});

function respond(response, status, afterMs) {
  response.statusCode = status;
  if (afterMs) setTimeout(() => response.end(), afterMs);
  else response.end();
}

function receive({ url, headers }, body, response) {
  const at = nowMs();
  const webhook = webhooks.get(url);
  if (!webhook) throw new Error('Wrong webhook: there is none');
  const label = verifiedLabel(webhook, headers, body);
  const earlyMs = (label.dueAt ?? 0) - Date.now();
  if (earlyMs > 0) throw new Error(`Early delivery: it came ${earlyMs} ms before its time`);
  onNextRequest?.(at);
  onNextRequest = undefined;

  const ledger = ledgers.get(label.flow);
  const delivery = ledger?.arrive(webhook, label, headers['webhook-id'], at);
  const isFirst = delivery?.attempts === 1 && !delivery.accepted;
  const behaviour = (isFirst && label.atFirst) || webhook.behaviour;
  if (behaviour === 'hang') {
    const hungUp = ledger?.hang(delivery, at + webhook.timeoutMs);
    if (hungUp) response.on('close', () => hungUp(nowMs()));
  } else if (behaviour === 'refuse') {
    ledger?.refuse(delivery, at);
    respond(response, 503);
  } else {
    ledger?.accept(delivery, at);
    const [leastMs, mostMs] = webhook.answersInMs;
    respond(response, 200, leastMs + Math.random() * (mostMs - leastMs));
  }
}

function onRequest(request, response) {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    try {
      receive(request, Buffer.concat(chunks), response);
    } catch (error) {
      process.send({ fault: `${error.message}, at ${request.url}` });
      respond(response, 400);
    }
  });
}

async function listen(server) {
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return server.address().port;
}

/** A server of its own, so that no other origin's TLS session resumes here. It stays, so its port is not reused. */
async function addHttpsOrigin(cert, key) {
  const server = createHttpsServer({ ...KEEP_ALIVE, cert, key }, onRequest);
  const origin = `https://127.0.0.1:${await listen(server)}`;
  server.once('connection', () => contactedOrigins.add(origin));
  return origin;
}

process.send({ port: await listen(createServer(KEEP_ALIVE, onRequest)) });
process.on('disconnect', () => process.exit());
