import { setTimeout as sleep } from 'node:timers/promises';
import { eventWith } from '../events.js';
import { openOutbox, storingExactly } from '../outbox.js';
import { nowMs } from '../processes/clock.js';
import { publishBatches } from '../publishing.js';
import { tidyUp } from '../seed.js';
import { watchUsage } from '../usage.js';
import {
  latencyOf,
  oneWebhook,
  round,
  STEADY_RATE,
  STEADY_SECONDS,
  steady,
  WARM_UP_SECONDS,
} from './rounds.js';

const SETTLE_MS = 1000;
const KEYS = 100;

/** The ways in. Each gets its events ready off the clock, and returns what sets them going. */
const WAYS = {
  batch(rig, _outbox, rows) {
    const events = rows.map(({ label, orderingKey }) => eventWith(label, { orderingKey }));
    return () => publishBatches(rig, events.length, (index) => events[index]);
  },
  // The rows wait uncommitted, so that the relay is as warm as the batch route's publisher.
  async relay(_rig, outbox, rows) {
    await outbox.db.query('begin');
    await outbox.insert(rows);
    return async () => {
      await outbox.db.query('commit');
      await outbox.untilDrained();
    };
  },
};

async function untilAccepted(rig, count, getReady) {
  const go = await getReady(Array(count).fill({ label: { tenant: 'default' } }));
  const usage = rig.watchUsage();
  const startedAt = nowMs();
  await go();
  return { rate: (count * 1000) / (nowMs() - startedAt), ...usage() };
}

const untilReceived = (rowAt) => async (rig, count, getReady) => {
  const flow = await rig.openFlow('deliveries');
  const go = await getReady(Array.from({ length: count }, (_, index) => rowAt(flow, index)));
  const { figures, rate } = await round(rig, flow, go);
  return { ...figures, rate };
};

/** Each tenant has one key and one webhook, since the receiver checks the order for each webhook. */
function orderedRow(flow, index) {
  const tenant = `shop-${index % KEYS}`;
  return { label: flow.label({ tenant, place: Math.floor(index / KEYS) }), orderingKey: `${tenant}-orders` };
}

/** A load whose every run sends the same events both ways, to one Hookwright. */
function besideBatches({ addWebhooks, time, ...load }) {
  return {
    senders: ['hookwright'],
    limitSeconds: 240,
    ...load,
    async prepare(rig) {
      await addWebhooks?.(rig);
      const outbox = await openOutbox(rig);
      await outbox.startRelay();
      return { outbox, order: Object.keys(WAYS) };
    },
    async run(rig, count, { outbox, order }) {
      const figures = {};
      // They take turns to go first, since the second meets larger tables.
      for (const way of order.reverse()) {
        const getReady = async (rows) => {
          const go = await WAYS[way](rig, outbox, rows);
          await sleep(SETTLE_MS);
          return go;
        };
        figures[way] = await storingExactly(rig, count, () => time(rig, count, getReady));
        await outbox.checkEmpty();
        await outbox.db.query('vacuum hookwright_outbox');
      }
      return { ...figures.relay, batchRate: figures.batch.rate };
    },
  };
}

/** A new relay for each backlog, so that its peak memory is that backlog's alone. */
async function drainBacklog(rig, outbox, rows) {
  await outbox.seed(rows);
  await tidyUp(outbox);
  return storingExactly(rig, rows, async () => {
    const usage = rig.watchUsage();
    const startedAt = nowMs();
    const relay = await outbox.startRelay();
    const relayUsage = watchUsage({ relay: relay.pid });
    await outbox.untilDrained();
    const figures = { rate: (rows * 1000) / (nowMs() - startedAt), ...usage(), ...relayUsage() };
    await relay.stop();
    await outbox.checkEmpty();
    return figures;
  });
}

/** A row is timed from when it is due, so that a slow insert cannot hide the wait of those behind it. */
async function steadyRows(rig, seconds, outbox) {
  const flow = await rig.openFlow('healthy deliveries');
  const { ledger, figures } = await round(rig, flow, async () => {
    const startedAt = nowMs();
    for (let index = 0; index < seconds * STEADY_RATE; index++) {
      const sentAt = startedAt + (index * 1000) / STEADY_RATE;
      while (nowMs() < sentAt) await sleep(sentAt - nowMs());
      await outbox.insert([{ label: flow.label({ sentAt }) }]);
    }
  });
  return { ...figures, ...latencyOf(ledger) };
}

export const RELAY_LOADS = {
  relay: besideBatches({
    title: 'The relay beside the batch route, until accepted, with no webhook',
    size: 50_000,
    time: untilAccepted,
  }),
  'relay-burst': besideBatches({
    title: 'The relay beside the batch route, until received',
    size: 20_000,
    addWebhooks: (rig) => oneWebhook(rig),
    time: untilReceived((flow) => ({ label: flow.label() })),
  }),
  'relay-ordered': besideBatches({
    title: `The relay beside the batch route, until received, with ${KEYS} ordering keys`,
    size: 10_000,
    addWebhooks: (rig) => rig.addWebhooks(KEYS, (index) => ({ tenant: `shop-${index}` })),
    time: untilReceived(orderedRow),
  }),
  'relay-backlog': {
    title: 'The relay with 1,000,000 rows waiting, and no webhook',
    senders: ['hookwright'],
    size: 1_000_000,
    warmUpShare: 0,
    once: true,
    limitSeconds: 900,
    prepare: openOutbox,
    async run(rig, rows, outbox) {
      const small = await drainBacklog(rig, outbox, Math.ceil(rows / 10));
      return { ...(await drainBacklog(rig, outbox, rows)), smallRelayMemory: small.relayMemory };
    },
  },
  'relay-steady': {
    title: `Steady ${STEADY_RATE} rows a second, from insert to receipt`,
    senders: ['hookwright'],
    size: STEADY_SECONDS,
    warmUpShare: 0,
    limitSeconds: 120,
    async prepare(rig) {
      await oneWebhook(rig);
      const outbox = await openOutbox(rig);
      await outbox.startRelay();
      await steady(rig, WARM_UP_SECONDS);
      await steadyRows(rig, WARM_UP_SECONDS, outbox);
      return outbox;
    },
    async run(rig, seconds, outbox) {
      const direct = await steady(rig, seconds);
      return { ...(await steadyRows(rig, seconds, outbox)), directP50: direct.p50, directP99: direct.p99 };
    },
  },
};
