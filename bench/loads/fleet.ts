import { eventWith } from '../events.js';
import { publishSteadily } from '../publishing.js';
import { p99 } from '../statistics.js';
import { withRetries } from './policy.js';
import { latencyOf, WARM_UP_SECONDS } from './rounds.js';

export const EVENTS_A_SECOND_EACH = 0.3;
/** Long enough that for over half of it, first attempts run beside both kinds of retry. */
const SECONDS = 20;
const RETRIES = 1;
export const HTTPS_RATE = 100;

/** Of each hundred webhooks one hangs and three are down, and the smallest fleet has both kinds. */
function behaviourOf(index) {
  if (index % 100 === 1) return 'hang';
  return [2, 35, 68].includes(index % 100) ? 'refuse' : 'accept';
}

/** Each webhook is a tenant's only one. */
const addFleet = (rig, count, settingsAt) =>
  rig.addWebhooks(count, (index) =>
    withRetries(RETRIES, { behaviour: behaviourOf(index), answersInMs: [50, 350], ...settingsAt(index) }),
  );

function publishInTurn(rig, webhooks, { perSecond, events }, flows) {
  return publishSteadily(
    rig,
    perSecond,
    (index) => index < events,
    (index) => {
      const { behaviour, tenant } = webhooks[index % webhooks.length];
      return flows[behaviour].timedEvent({ tenant });
    },
  );
}

async function runFleet(rig, webhooks, pace) {
  const failing = { settledByAttempt: 1 + RETRIES };
  const flows = {
    accept: await rig.openFlow('healthy deliveries'),
    refuse: await rig.openFlow('retries after a refusal', failing),
    hang: await rig.openFlow('retries after a timeout', failing),
  };
  const usage = rig.watchUsage();
  const answerMs = await publishInTurn(rig, webhooks, pace, flows);
  const [healthy, down, hanging] = await Promise.all(Object.values(flows).map((flow) => flow.finish()));
  return {
    deliveries: healthy.settled + down.settled + hanging.settled,
    duplicates: healthy.duplicates,
    ...latencyOf(healthy),
    retryLateMs: p99(down.samples.lateAfterRefusal),
    timeoutRetryLateMs: p99(hanging.samples.lateAfterTimeout),
    answerP99: p99(answerMs),
    ...usage(),
  };
}

function paceFor(webhooks, seconds) {
  const perSecond = webhooks.length * EVENTS_A_SECOND_EACH;
  return { perSecond, events: seconds * perSecond };
}

export const fleet = {
  title: '1,000 webhooks that answer in 50 to 350 ms, 3% down and 1% hanging, at 300 a second',
  senders: ['hookwright', 'baseline', 'queue'],
  size: 1000,
  warmUpShare: 0,
  limitSeconds: 150,
  // About 80 requests are open at any time.
  queue: { concurrency: 128 },
  async prepare(rig, size) {
    const webhooks = await addFleet(rig, Math.max(3, size), (index) => ({ tenant: `shop-${index}` }));
    const accept = await rig.openFlow('healthy deliveries');
    const healthy = webhooks.filter(({ behaviour }) => behaviour === 'accept');
    await publishInTurn(rig, healthy, paceFor(healthy, WARM_UP_SECONDS), { accept });
    await accept.finish();
    return webhooks;
  },
  run: (rig, _size, webhooks) => runFleet(rig, webhooks, paceFor(webhooks, SECONDS)),
};

export const httpsFleet = {
  title: `1,000 new HTTPS origins that answer in 50 to 350 ms, 3% down and 1% hanging, at ${HTTPS_RATE} a second`,
  senders: ['hookwright', 'baseline', 'queue'],
  size: 1000,
  // Every run has origins of its own, so this warms the processes and none of the connections.
  warmUpShare: 1,
  limitSeconds: 150,
  https: true,
  // About 25 requests are open at any time, and idle workers would cost CPU by polling.
  queue: { concurrency: 48 },
  prepare() {},
  async run(rig, size) {
    // One event for each origin, so that every first attempt pays for a handshake.
    const events = Math.max(3, size);
    const origins = await rig.addHttpsOrigins(events);
    const webhooks = await addFleet(rig, events, (index) => ({
      origin: origins[index],
      tenant: `shop-${new URL(origins[index]).port}`,
    }));
    const unsubscribedMs = await publishSteadily(
      rig,
      HTTPS_RATE,
      (index) => index < events,
      () => eventWith({ tenant: 'nobody' }),
    );
    const contacted = await rig.countContacted(origins);
    if (contacted > 0) throw new Error(`${contacted} origins had a connection before the run`);
    const figures = await runFleet(rig, webhooks, { perSecond: HTTPS_RATE, events });
    return { ...figures, unsubscribedAnswerP99: p99(unsubscribedMs) };
  },
};
