import { publishSteadily } from '../publishing.js';
import { p99 } from '../statistics.js';
import { withRetries } from './policy.js';
import { latencyOf, WARM_UP_SECONDS } from './rounds.js';

export const EVENTS_A_SECOND_EACH = 0.3;
/** Long enough that for over half of it, first attempts run beside both kinds of retry. */
const SECONDS = 20;
const RETRIES = 1;

/** Of each hundred webhooks one hangs and three are down, and the smallest fleet has both kinds. */
function behaviourOf(index) {
  if (index % 100 === 1) return 'hang';
  return [2, 35, 68].includes(index % 100) ? 'refuse' : 'accept';
}

/** Each webhook is a tenant's only one, and they get their events in turn. */
function publishInTurn(rig, webhooks, seconds, flows) {
  const perSecond = webhooks.length * EVENTS_A_SECOND_EACH;
  return publishSteadily(
    rig,
    perSecond,
    (index) => index < seconds * perSecond,
    (index) => {
      const { behaviour, tenant } = webhooks[index % webhooks.length];
      return flows[behaviour].timedEvent({ tenant });
    },
  );
}

export const fleet = {
  title: '1,000 webhooks that answer in 50 to 350 ms, 3% down and 1% hanging, at 300 a second',
  senders: ['hookwright', 'queue'],
  size: 1000,
  warmUpShare: 0,
  limitSeconds: 150,
  // About 80 requests are open at any time.
  queue: { concurrency: 128 },
  async prepare(rig, size) {
    const webhooks = await rig.addWebhooks(Math.max(3, size), (index) =>
      withRetries(RETRIES, {
        tenant: `shop-${index}`,
        behaviour: behaviourOf(index),
        answersInMs: [50, 350],
      }),
    );
    const accept = await rig.openFlow('healthy deliveries');
    const healthy = webhooks.filter(({ behaviour }) => behaviour === 'accept');
    await publishInTurn(rig, healthy, WARM_UP_SECONDS, { accept });
    await accept.finish();
    return webhooks;
  },
  async run(rig, _size, webhooks) {
    const failing = { settledByAttempt: 1 + RETRIES };
    const flows = {
      accept: await rig.openFlow('healthy deliveries'),
      refuse: await rig.openFlow('retries after a refusal', failing),
      hang: await rig.openFlow('retries after a timeout', failing),
    };
    const usage = rig.watchUsage();
    await publishInTurn(rig, webhooks, SECONDS, flows);
    const [healthy, down, hanging] = await Promise.all(Object.values(flows).map((flow) => flow.finish()));
    return {
      deliveries: healthy.settled + down.settled + hanging.settled,
      duplicates: healthy.duplicates,
      ...latencyOf(healthy),
      retryLateMs: p99(down.samples.lateAfterRefusal),
      timeoutRetryLateMs: p99(hanging.samples.lateAfterTimeout),
      ...usage(),
    };
  },
};
