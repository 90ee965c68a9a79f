import { setTimeout as sleep } from 'node:timers/promises';
import { eventWith, publishBatches, publishSingly, publishSteadily } from './publishing.js';
import { nowMs } from './rig.js';
import { seedHistory } from './seed.js';
import { median, percentile } from './statistics.js';

const STEADY_RATE = 30;
export const RATE_LIMIT = 100;
const FAN_OUT = 1000;
const EVERY_SENDER = ['hookwright', 'queue', 'plain', 'floor'];

const oneWebhook = (rig) => rig.addWebhook('/hook');
const burstOf = (rig, count) => rig.round(count, () => publishBatches(rig, count));

async function steady(rig, seconds) {
  const count = seconds * STEADY_RATE;
  const { latencies, ...figures } = await rig.round(count, () => publishSteadily(rig, count, STEADY_RATE));
  return { ...figures, p50: median(latencies), p99: percentile(latencies, 0.99) };
}

async function medianMs(times, request) {
  const samples = [];
  for (let index = 0; index < times; index++) {
    const startedAt = nowMs();
    await request(index);
    samples.push(nowMs() - startedAt);
  }
  return median(samples);
}

function withHistory(title, deliveries) {
  return {
    title,
    senders: ['hookwright'],
    async prepare(rig) {
      const webhooks = [];
      for (let index = 0; index < 10; index++)
        webhooks.push(await rig.addWebhook(`/old/${index}`, { tenant: 'old' }));
      await seedHistory(rig, { from: 0, events: deliveries / webhooks.length, webhooks, failedEvery: 100 });
      await oneWebhook(rig);
      const { rows } = await rig.db.query('select id from deliveries order by random() limit 200');
      return { webhooks, ids: rows.map(({ id }) => id) };
    },
    async run(rig, _size, { webhooks, ids }) {
      const read = (path) =>
        medianMs(100, (index) => rig.call('GET', typeof path === 'string' ? path : path(index)));
      const figures = {
        statusMs: await read((index) => `/v1/deliveries/${ids[index]}`),
        listMs: await read('/v1/deliveries'),
        listFailedMs: await read('/v1/deliveries?status=FAILED'),
        listWebhookMs: await read(`/v1/deliveries?webhookId=${webhooks[0].id}&eventType=type.7`),
        listEventsMs: await read('/v1/events?tenant=old'),
      };
      const samples = [];
      await rig.round(60, async () => {
        while (samples.length < 60) {
          samples.push(await medianMs(1, () => rig.call('POST', '/v1/events', eventWith('"n":0'))));
          await sleep(1000 / STEADY_RATE);
        }
      });
      return { ...figures, publishMs: median(samples) };
    },
  };
}

/** `size` is the load's own; a sender with a workflow for every delivery gets `smallSize` unless --full is given. */
export const LOADS = {
  burst: {
    title: 'Burst by batch publish',
    senders: ['hookwright', 'queue', 'ungrouped', 'plain', 'floor'],
    size: 20_000,
    smallSize: 1000,
    prepare: oneWebhook,
    run: burstOf,
  },
  singles: {
    title: 'Single publishes from 32 connections',
    senders: EVERY_SENDER,
    size: 6000,
    smallSize: 300,
    prepare: oneWebhook,
    run: (rig, count) => rig.round(count, () => publishSingly(rig, count, 32)),
  },
  fanout: {
    title: 'Each event to 1,000 webhooks',
    senders: EVERY_SENDER,
    size: 10,
    smallSize: 1,
    async prepare(rig) {
      for (let index = 0; index < FAN_OUT; index++) await rig.addWebhook(`/hook/${index}`);
    },
    run: (rig, events) => rig.round(events * FAN_OUT, () => publishSingly(rig, events, 1)),
  },
  steady: {
    title: 'Steady 30 a second',
    senders: EVERY_SENDER,
    size: 12,
    warmUpSize: 8,
    prepare: oneWebhook,
    run: steady,
  },
  failing: {
    title: 'Burst with 10% failing once',
    senders: EVERY_SENDER,
    size: 10_000,
    smallSize: 300,
    prepare: oneWebhook,
    run: (rig, count) =>
      rig.round(count, () =>
        publishBatches(rig, count, (index) => eventWith(index % 10 ? `"n":${index}` : '"failOnce":1')),
      ),
  },
  large: {
    title: 'Burst ten times larger',
    senders: ['hookwright'],
    size: 200_000,
    warmUpSize: 4000,
    prepare: oneWebhook,
    run: burstOf,
  },
  isolation: {
    title: 'Steady 30 a second beside 50 hanging webhooks with a backlog of 100,000',
    senders: ['hookwright'],
    // Longer than the 30 s that a request hangs, so that every run sees requests time out.
    size: 32,
    warmUpSize: 0,
    async prepare(rig) {
      await oneWebhook(rig);
      await steady(rig, 8);
      for (let index = 0; index < 50; index++) {
        await rig.addWebhook(`/hang/${index}`, { tenant: 'hanging', timeout: '30s', retry: null });
      }
      await publishBatches(rig, 2000, (index) => eventWith(`"n":${index}`, 'hanging'));
    },
    run: steady,
  },
  paced: {
    title: 'Backlog behind a rate limit of 100 a second',
    senders: ['hookwright'],
    size: 800,
    prepare: (rig) => rig.addWebhook('/hook', { rateLimit: RATE_LIMIT }),
    run: burstOf,
  },
  history: withHistory('With 10,000 stored deliveries', 10_000),
  'long-history': withHistory('With 1,000,000 stored deliveries', 1_000_000),
  recovery: {
    title: 'Recovery of FAILED deliveries',
    senders: ['hookwright'],
    size: 100_000,
    warmUpSize: 0,
    once: true,
    prepare: oneWebhook,
    async run(rig, events, webhook) {
      await seedHistory(rig, { from: 0, events, webhooks: [webhook], failedEvery: 1 });
      const span = JSON.stringify({ since: new Date(0) });
      return rig.round(events, () => rig.call('POST', `/v1/webhooks/${webhook.id}/recoveries`, span));
    },
  },
};
