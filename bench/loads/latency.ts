import { eventWith } from '../events.js';
import { publishBatches } from '../publishing.js';
import { withRetries } from './policy.js';
import { burst, oneWebhook, STEADY_SECONDS, steady, WARM_UP_SECONDS } from './rounds.js';

const HANGING_WEBHOOKS = 50;
/** One request in 1,000 seconds, so each webhook gets its first delivery and the rest wait out the run. */
const CROWD_RATE_LIMIT = 0.001;
const CROWD_BACKLOG = 2;

async function prepareIsolation(rig, backlog) {
  await oneWebhook(rig);
  await steady(rig, WARM_UP_SECONDS);
  await rig.addWebhooks(HANGING_WEBHOOKS, () => ({
    tenant: 'hanging',
    behaviour: 'hang',
    timeoutMs: 30_000,
    keepsProfileSchedule: true,
  }));
  await publishBatches(rig, Math.ceil(backlog / HANGING_WEBHOOKS), () => eventWith({ tenant: 'hanging' }));
}

async function prepareCrowd(rig, webhooks) {
  await oneWebhook(rig, withRetries(1));
  await rig.addWebhooks(webhooks, () => withRetries(1, { tenant: 'crowd', rateLimit: CROWD_RATE_LIMIT }));
  const crowd = await rig.openFlow('first deliveries to the crowd', { tenant: 'crowd' });
  await publishBatches(rig, 1 + CROWD_BACKLOG, () => crowd.event());
  crowd.expected = webhooks;
  await crowd.until(({ settled }) => settled >= webhooks);
  await steady(rig, WARM_UP_SECONDS);
  return crowd;
}

async function besideCrowd(rig, webhooks, crowd) {
  const figures = await steady(rig, STEADY_SECONDS);
  const { settled } = await crowd.progress();
  if (settled > webhooks) throw new Error(`${settled - webhooks} deliveries broke their rate limits`);
  return figures;
}

async function behindSnapshot(rig, count) {
  const backup = await rig.connect();
  await backup.query('begin isolation level repeatable read read only');
  await backup.query('select count(*) from events');
  const { deliveries, rate } = await burst(rig, count);
  // As idle has it: the burst warms another path than single deliveries take.
  await steady(rig, WARM_UP_SECONDS);
  const figures = await steady(rig, STEADY_SECONDS);
  await backup.query('commit');
  return { ...figures, deliveries, rate };
}

export const LATENCY_LOADS = {
  steady: {
    title: 'Steady 30 a second',
    senders: ['hookwright', 'baseline', 'queue', 'plain', 'floor'],
    size: STEADY_SECONDS,
    warmUpShare: 0,
    limitSeconds: 90,
    async prepare(rig) {
      await oneWebhook(rig);
      await steady(rig, WARM_UP_SECONDS);
    },
    run: steady,
  },
  isolation: {
    title: 'Steady 30 a second beside 50 hanging webhooks with a backlog of 100,000',
    senders: ['hookwright', 'baseline'],
    size: 100_000,
    warmUpShare: 0,
    limitSeconds: 120,
    prepare: prepareIsolation,
    // Longer than the 30 s that a request hangs, so that every run sees requests time out.
    run: (rig) => steady(rig, 32),
  },
  crowd: {
    title: 'Steady 30 a second beside 10,000 webhooks waiting on their rate limits',
    senders: ['hookwright', 'baseline'],
    size: 10_000,
    warmUpShare: 0,
    limitSeconds: 360,
    prepare: prepareCrowd,
    run: besideCrowd,
  },
  backup: {
    title: 'A burst and then steady 30 a second, with a snapshot held open',
    senders: ['hookwright', 'queue'],
    size: 160_000,
    // The queue steps over every finished job to find the next, so its time grows with the square of the size.
    smallSizes: { queue: 10_000 },
    warmUpShare: 0,
    once: true,
    limitSeconds: 480,
    prepare: (rig) => oneWebhook(rig, withRetries(1)),
    run: behindSnapshot,
  },
};
