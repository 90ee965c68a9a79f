import { sleep } from '../test/support/wait.js';
import { dataOf, publishEvents } from './events.js';
import { randomStream } from './random.js';

const TYPES = ['payment.paid', 'payment.paid', 'payment.failed', 'refund.created', 'audit.noted'];
const REQUEST_TIMEOUT_MS = 5000;
const GIVE_UP_MS = 120_000;
const CROWD_SIZE = [200, 400];

const keyNear = (number) => `key-${Math.floor(number / 200)}`;

/**
 * About 2% are refused at first, a tenth of those for good, and 2% have an ordering key. A webhook that hangs leaves
 * 6% unanswered at first, a sixth of those for good.
 */
function inventEvent(random, tenant, number) {
  const refusals = random.chance(0.02) ? random.pick([1, 1, 1, 1, 1, 1, 1, 2, 2, 99]) : 0;
  const replyMs = random.chance(0.01) ? random.between(200, 1000) : random.between(0, 20);
  const orderingKey = random.chance(0.02) ? keyNear(number) : undefined;
  const silences = random.chance(orderingKey ? 0.3 : 0.06) ? random.pick([1, 1, 1, 1, 2, 99]) : 0;
  const script = { refusals: orderingKey && random.chance(0.1) ? 1 : refusals, silences, replyMs };
  const data = dataOf(script, 'x'.repeat(random.between(0, 600)));
  return { id: `${tenant}-${number}`, type: random.pick(TYPES), tenant, orderingKey, data };
}

/** 1% get a `deliverAt`. A quarter of those share a key with events that have none, and so hold them up. */
function scheduleSome(events, random, { firstNumber, aheadMs }) {
  return events.map((event, index) => {
    if (!random.chance(0.01)) return event;
    const orderingKey = random.chance(0.25) ? keyNear(firstNumber + index) : event.orderingKey;
    return { ...event, orderingKey, deliverAt: new Date(Date.now() + random.between(...aheadMs)) };
  });
}

/** All for one instant, and a tenth of them under ten keys. */
function scheduleTogether(events, random, { firstNumber, aheadMs }) {
  const deliverAt = new Date(Date.now() + aheadMs[1]);
  return events.map((event) => {
    const orderingKey = random.chance(0.1) ? `crowd-${firstNumber}-${random.between(1, 10)}` : undefined;
    return { ...event, orderingKey, deliverAt };
  });
}

/**
 * One publisher for each tenant. Like a good client, it repeats a request at the other API until it is answered.
 * It schedules events between the two `aheadMs` from now, and once in `crowdEvery` events a crowd for one instant.
 */
export function startPublishers({
  cluster,
  webhooks,
  tenants,
  seed,
  deliveriesPerSecond,
  aheadMs,
  crowdEvery = Infinity,
}) {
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
    traffic.promised.push(...(await publishEvents(send, events, webhooks)));
    traffic.eventIds.push(...events.map(({ id }) => id));
  }

  async function keepPublishing(tenant, place) {
    const random = randomStream(seed, tenant);
    // The tenants take turns.
    let crowdAt = (crowdEvery * (place + 0.25)) / tenants.length;
    for (let number = 0; !stopped; ) {
      if (traffic.promised.length > ((Date.now() - startedAt) / 1000) * deliveriesPerSecond) {
        await sleep(20);
        continue;
      }
      const scheduling = { firstNumber: number, aheadMs };
      const invent = (length) => Array.from({ length }, () => inventEvent(random, tenant, number++));
      if (number >= crowdAt) {
        crowdAt += crowdEvery;
        await publish(scheduleTogether(invent(random.between(...CROWD_SIZE)), random, scheduling));
        traffic.crowds++;
      } else {
        await publish(
          scheduleSome(invent(random.chance(0.5) ? 1 : random.between(2, 50)), random, scheduling),
        );
      }
    }
  }

  const traffic = {
    eventIds: [],
    repeats: 0,
    crowds: 0,
    /** What the acknowledged events should lead to, in the order accepted. */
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
