import { once } from 'node:events';
import { createServer } from 'node:http';
import { verifiers } from '../test/support/verifiers.js';
import { sleep } from '../test/support/wait.js';

const SUBSCRIPTIONS = [
  { events: ['payment.*'], matches: ['payment.paid', 'payment.failed'] },
  { events: ['payment.paid', 'refund.created'], matches: ['payment.paid', 'refund.created'] },
];

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return {};
  }
}

/**
 * Two webhooks for each tenant, on a receiver that notes every request. An event's data says how slow to be and
 * how many attempts to refuse. The profile is one that names the delivery and the attempt in its headers.
 */
export async function startSubscribers({ api, tenants, delaysMs, teardown }) {
  const webhooks = [];
  const requests = [];
  const server = createServer({ keepAliveTimeout: 600_000 }, async (incoming, response) => {
    const at = Date.now();
    const chunks = await incoming.toArray().catch(() => undefined);
    if (!chunks) return;
    const { headers, url } = incoming;
    const body = Buffer.concat(chunks);
    const webhook = webhooks[Number(url.slice(1))];
    const { id, data: { refusals = 0, replyMs = 0 } = {} } = parsed(body.toString());
    const number = Number(headers['x-webhook-attempt']);
    const request = {
      at,
      answeredAt: at + replyMs,
      webhookId: webhook.id,
      eventId: id,
      deliveryId: headers['x-webhook-delivery-id'],
      number,
      body: body.toString(),
      signed: await verifiers.yuvexpay(webhook.secret, { headers, body }).then(Boolean, () => false),
      accepted: number > refusals,
    };
    requests.push(request);
    await sleep(replyMs);
    response.writeHead(request.accepted ? 200 : 500).end();
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  teardown.add(() => server.close().closeAllConnections());

  for (const tenant of tenants) {
    for (const { events, matches } of SUBSCRIPTIONS) {
      const { id, secret } = await api.addWebhook({
        tenant,
        events,
        url: `http://127.0.0.1:${server.address().port}/${webhooks.length}`,
        profile: 'yuvexpay',
        timeout: '60s',
        retry: { delays: delaysMs.map((ms) => `${ms}ms`) },
      });
      webhooks.push({ id, secret, tenant, matches });
    }
  }
  return { webhooks, requests };
}
