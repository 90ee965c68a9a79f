import { setTimeout as sleep } from 'node:timers/promises';
import { concurrently, publish, publishBatches } from '../publishing.js';
import { withRetries } from './policy.js';
import { burst, oneWebhook, round, throughput } from './rounds.js';

export const RATE_LIMIT = 100;
export const FAN_OUT = 1000;
const EVERY_SENDER = ['hookwright', 'baseline', 'queue', 'plain', 'floor'];

async function singles(rig, count, connections, copies) {
  const flow = await rig.openFlow('deliveries', { copies });
  return throughput(rig, flow, () => concurrently(count, connections, () => publish(rig, flow.event())));
}

/** The clock starts at `deliverAt`, which is far enough off for the slowest sender to have taken them all. */
async function scheduled(rig, count) {
  const flow = await rig.openFlow('scheduled deliveries');
  const dueAt = Date.now() + 2000 + Math.ceil(count * 0.8);
  const deliverAt = new Date(dueAt);
  const { ledger, figures } = await round(rig, flow, async () => {
    await publishBatches(rig, count, () => flow.event({ dueAt }, { deliverAt }));
    if (Date.now() > dueAt) throw new Error('Publishing went on past deliverAt');
    await sleep(dueAt - Date.now());
  });
  const seconds = ledger.samples.overdue.at(-1) / 1000;
  return { ...figures, seconds, rate: count / seconds };
}

export const THROUGHPUT_LOADS = {
  burst: {
    title: 'Burst by batch publish',
    senders: ['hookwright', 'baseline', 'queue', 'ungrouped', 'plain', 'floor'],
    size: 20_000,
    smallSizes: { ungrouped: 1000, plain: 1000 },
    varies: true,
    limitSeconds: 180,
    prepare: (rig) => oneWebhook(rig),
    run: (rig, count) => burst(rig, count),
  },
  singles: {
    title: 'Single publishes from 32 connections',
    senders: EVERY_SENDER,
    size: 6000,
    smallSizes: { plain: 300 },
    varies: true,
    limitSeconds: 120,
    prepare: (rig) => oneWebhook(rig),
    run: (rig, count) => singles(rig, count, 32, 1),
  },
  fanout: {
    title: 'Each event to 1,000 webhooks',
    senders: EVERY_SENDER,
    size: 10,
    smallSizes: { plain: 1 },
    varies: true,
    limitSeconds: 180,
    prepare: (rig) => rig.addWebhooks(FAN_OUT),
    run: (rig, events) => singles(rig, events, 1, FAN_OUT),
  },
  failing: {
    title: 'Burst with 10% failing once',
    senders: EVERY_SENDER,
    size: 10_000,
    smallSizes: { plain: 300 },
    limitSeconds: 240,
    prepare: (rig) => oneWebhook(rig),
    run: (rig, count) =>
      burst(rig, count, (flow, index) => flow.event(index % 10 ? {} : { atFirst: 'refuse' })),
  },
  large: {
    title: 'Burst ten times larger',
    senders: ['hookwright', 'baseline'],
    size: 200_000,
    warmUpShare: 0.02,
    limitSeconds: 600,
    prepare: (rig) => oneWebhook(rig),
    run: (rig, count) => burst(rig, count),
  },
  paced: {
    title: 'Backlog behind a rate limit of 100 a second',
    senders: ['hookwright', 'baseline'],
    size: 800,
    varies: true,
    limitSeconds: 60,
    prepare: (rig) => oneWebhook(rig, { rateLimit: RATE_LIMIT }),
    run: (rig, count) => burst(rig, count),
  },
  scheduled: {
    title: 'Events with one deliverAt',
    senders: ['hookwright', 'baseline', 'queue'],
    size: 10_000,
    varies: true,
    limitSeconds: 180,
    prepare: (rig) => oneWebhook(rig, withRetries(1)),
    run: scheduled,
  },
  ordered: {
    title: 'Events with one ordering key',
    senders: ['hookwright', 'baseline', 'queue'],
    size: 1000,
    varies: true,
    limitSeconds: 90,
    prepare: (rig) => oneWebhook(rig, withRetries(1)),
    run: (rig, count) =>
      burst(rig, count, (flow, place) => flow.event({ place }, { orderingKey: 'order-1' })),
  },
};
