import { setTimeout as sleep } from 'node:timers/promises';
import { publishSteadily } from '../publishing.js';
import { latencyOf, oneWebhook, STEADY_RATE, WARM_UP_SECONDS } from './rounds.js';

/** Close together, since a sender that changes its method with the load can be at its worst just before. */
export const SWEEP_RATES = [2, 5, 10, 15, 20, 30, 45, 60, 80, 100];
const LIGHT_RATE = 2;
const SETTLE_SECONDS = 3;

/** The name of one rate's figure among the sweep's. */
export const atRate = (name, rate) => `${name}@${rate}`;

/** Settles and measures in one stream, since a pause between them would let the sender catch its breath. */
async function holdRate(rig, perSecond, seconds) {
  const settling = await rig.openFlow('uncounted deliveries');
  const flow = await rig.openFlow('deliveries');
  let usage: () => object;
  await publishSteadily(
    rig,
    perSecond,
    (index) => index < (SETTLE_SECONDS + seconds) * perSecond,
    (index) => {
      if (index < SETTLE_SECONDS * perSecond) return settling.event();
      usage ??= rig.watchUsage();
      return flow.timedEvent();
    },
  );
  // The last event has its interval too, or the cores of a low rate would come out too high.
  await sleep(1000 / perSecond);
  const [ledger] = await Promise.all([flow.finish(), settling.finish()]);
  return { deliveries: ledger.settled, duplicates: ledger.duplicates, ...latencyOf(ledger), ...usage() };
}

const warmUpAt = (perSecond) => async (rig) => {
  await oneWebhook(rig);
  await holdRate(rig, perSecond, WARM_UP_SECONDS - SETTLE_SECONDS);
};

export const light = {
  title: `Steady ${LIGHT_RATE} a second`,
  senders: ['hookwright', 'baseline', 'queue'],
  size: 30,
  warmUpShare: 0,
  limitSeconds: 90,
  prepare: warmUpAt(STEADY_RATE),
  run: (rig, seconds) => holdRate(rig, LIGHT_RATE, seconds),
};

export const sweep = {
  title: `Steady at each rate from ${SWEEP_RATES[0]} to ${SWEEP_RATES.at(-1)} a second`,
  senders: ['hookwright', 'baseline', 'queue'],
  size: 8,
  warmUpShare: 0,
  limitSeconds: 300,
  prepare: warmUpAt(SWEEP_RATES.at(-1)),
  async run(rig, seconds) {
    const all = { deliveries: 0, duplicates: 0, peakCores: undefined };
    for (const rate of SWEEP_RATES) {
      const figures = await holdRate(rig, rate, seconds);
      for (const [name, value] of Object.entries(figures)) all[atRate(name, rate)] = value;
      all.deliveries += figures.deliveries;
      all.duplicates += figures.duplicates;
      all.peakCores = figures.cores && Math.max(all.peakCores ?? 0, figures.cores);
    }
    return all;
  },
};
