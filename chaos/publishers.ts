import { sleep } from '../test/support/wait.js';
import { randomStream } from './random.js';

const TYPES = ['payment.paid', 'payment.paid', 'payment.failed', 'refund.created', 'audit.noted'];
/** Parsing and printing again would change each of these. */
const FRAGILE = String.raw`"amount": 10.10, "ref":12345678901234567890,"2":1E3,"1":"\u0000\u00e9 é 😀\/"`;
const REQUEST_TIMEOUT_MS = 5000;
const GIVE_UP_MS = 120_000;

/** About 2% are refused at first, a tenth of those for good, and 2% have an ordering key. */
function inventEvent(random, tenant, number) {
  const refusals = random.chance(0.02) ? random.pick([1, 1, 1, 1, 1, 1, 1, 2, 2, 99]) : 0;
  const replyMs = random.chance(0.01) ? random.between(200, 1000) : random.between(0, 20);
  const orderingKey = random.chance(0.02) ? `key-${Math.floor(number / 200)}` : undefined;
  const script = { refusals: orderingKey && random.chance(0.1) ? 1 : refusals, replyMs };
  const data = `${JSON.stringify(script).slice(0, -1)}, ${FRAGILE},"note":"${'x'.repeat(random.between(0, 600))}" }`;
  return { id: `${tenant}-${number}`, type: random.pick(TYPES), tenant, orderingKey, data };
}

const textOf = ({ data, ...head }) => `${JSON.stringify(head).slice(0, -1)},"data":${data}}`;

/** One publisher for each tenant. Like a good client, it repeats a request at the other API until it is answered. */
export function startPublishers({ cluster, webhooks, tenants, seed, deliveriesPerSecond }) {
  const startedAt = Date.now();
  let stopped = false;
  let turn = 0;

  async function send(path, body) {
    for (const deadline = Date.now() + GIVE_UP_MS; Date.now() < deadline; await sleep(100)) {
      const answer = await fetch(cluster.apis[turn++ % cluster.apis.length].url + path, {
        method: 'POST',
        headers: { authorization: `Bearer ${cluster.adminKey}`, 'content-type': 'application/json' },
        body,
        signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
      })
        .then(async (response) => ({ status: response.status, text: await response.text() }))
        .catch(() => undefined);
      if (answer?.status < 300) return JSON.parse(answer.text);
      if (answer && answer.status !== 503) cluster.complain(`A publish got ${answer.status}: ${answer.text}`);
      traffic.repeats++;
    }
    throw new Error(`No API took a publish for ${GIVE_UP_MS / 1000} s.`);
  }

  async function publish(events) {
    const receipts =
      events.length === 1
        ? [await send('/v1/events', textOf(events[0]))]
        : (await send('/v1/events/batches', `{"events":[${events.map(textOf)}]}`)).data;
    traffic.events += events.length;
    events.forEach(({ id, type, tenant, orderingKey, data }, index) => {
      for (const webhook of webhooks) {
        if (webhook.tenant !== tenant || !webhook.matches.includes(type)) continue;
        traffic.promised.push({
          eventId: id,
          webhookId: webhook.id,
          deliveryId: receipts[index].deliveries.find(({ webhookId }) => webhookId === webhook.id)?.id,
          orderingKey,
          body: `{"id":"${id}","type":"${type}","data":${data}}`,
        });
      }
    });
  }

  async function keepPublishing(tenant) {
    const random = randomStream(seed, tenant);
    for (let number = 0; !stopped; ) {
      if (traffic.promised.length > ((Date.now() - startedAt) / 1000) * deliveriesPerSecond) await sleep(20);
      else {
        const length = random.chance(0.5) ? 1 : random.between(2, 50);
        await publish(Array.from({ length }, () => inventEvent(random, tenant, number++)));
      }
    }
  }

  const traffic = {
    events: 0,
    repeats: 0,
    /** What the acknowledged events should lead to, worked out here, in the order accepted. */
    promised: [],
    publish,
    /** Resolves once at least that many deliveries are promised and no publish is under way. */
    async stopAt(deliveries) {
      while (traffic.promised.length < deliveries && !stopped) await sleep(50);
      stopped = true;
      await running;
    },
  };
  const running = Promise.all(tenants.map(keepPublishing)).catch((error) => {
    stopped = true;
    cluster.complain(error.message);
  });
  return traffic;
}
