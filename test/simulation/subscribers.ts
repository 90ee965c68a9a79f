import { never, sleep } from './world.js';

const answer = (status, retryAfterMs = null) => ({
  status,
  body: 'A confidential reply',
  retryAfterMs,
  error: status === 200 ? null : { code: 'http_status', message: `The subscriber answered ${status}` },
});
const TIMEOUT = {
  status: null,
  body: null,
  retryAfterMs: null,
  error: { code: 'timeout', message: 'Timed out' },
};

/** Each gives a reply, and how long it takes. */
export const MOODS = {
  quick: (world) => [answer(200), world.between(1, 40)],
  slow: (world) => [answer(200), world.between(200, 1500)],
  refusing: (world) => [answer(500), world.between(1, 40)],
  flaky: (world) => [answer(world.pick([200, 500])), world.between(1, 200)],
  busy: (world) => [world.chance(0.1) ? answer(429, 2500) : answer(200), world.between(1, 40)],
  hanging: (_, timeoutMs) => [TIMEOUT, timeoutMs],
};

/** Stands for the network and all that is beyond it, and writes each request into the ledger. */
export function senderFor({ world, postgres, ledger }, worker) {
  return {
    async send({ url }, { body }, timeoutMs) {
      if (worker.isDead) await never();
      const webhook = ledger.webhooks.find((each) => each.url === url);
      const delivery = webhook.deliveries.get(JSON.parse(body).data.n);
      world.check(!postgres.isLent, 'no transaction is open across a request', delivery.id);
      const [reply, ms] = MOODS[webhook.mood](world, timeoutMs);
      const request = {
        delivery,
        worker,
        reply,
        at: Date.now(),
        place: world.note('request', `${worker.name} ${webhook.id} ${delivery.id} ${reply.status} ${ms}`),
        alongside: webhook.requests.filter(({ endedAt }) => !endedAt),
        activities: [...worker.running].filter(
          ({ name, args }) => name === 'sendBurst' || args[0] === delivery.id,
        ),
      };
      webhook.requests.push(request);
      delivery.requests.push(request);
      await Promise.race([sleep(ms), worker.death]);
      request.endedAt = Date.now();
      return worker.isDead ? never() : reply;
    },
  };
}
