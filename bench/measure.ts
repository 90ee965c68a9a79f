import { setTimeout as sleep } from 'node:timers/promises';
import { headline, number } from './report.js';
import { startRig } from './rig.js';
import { SENDERS } from './senders.js';
import { medians } from './statistics.js';

/** Lets a sender finish its bookkeeping, so that one run does not pay for the one before. */
const SETTLE_MS = 1000;
/** The stated size is first for a single run, and in the middle for a median. */
const SIZE_FACTORS = [1, 0.5, 1.5];

const whole = (size) => Math.max(1, Math.round(size));

async function runAll(rig, load, senderName, options, onRun) {
  const usualSize = load.smallSizes?.[senderName] ?? load.size;
  const size = whole((options.full ? load.size : usualSize) * options.scale);
  const limitFor = (actual) =>
    options.timeLimit ?? Math.ceil(load.limitSeconds * Math.max(1, actual / usualSize));
  const prepared = await rig.within(limitFor(size), () => rig.ready.then(() => load.prepare(rig, size)));
  const run = (actual) => rig.within(limitFor(actual), () => load.run(rig, actual, prepared));

  const { warmUpShare = 0.2 } = load;
  if (warmUpShare > 0) await run(whole(size * warmUpShare));
  for (let index = 0; index < (load.once ? 1 : options.runs); index++) {
    await sleep(SETTLE_MS);
    const actual = load.varies ? whole(size * SIZE_FACTORS[index % SIZE_FACTORS.length]) : size;
    onRun({ size: actual, ...(await run(actual)) });
  }
  // A repeat or a stray request can come after the last one that was waited for.
  await rig.within(limitFor(size), () => sleep(SETTLE_MS));
}

/** Returns the runs that finished, and either their medians or why the load failed. */
export async function measure(servers, load, senderName, options) {
  const { title } = SENDERS[senderName];
  const startedAt = Date.now();
  const runs = [];
  const onRun = (figures) => {
    const duplicates = figures.duplicates ? `, ${figures.duplicates} duplicates` : '';
    const name = `${title}, run ${runs.push(figures)}, size ${number(figures.size)}`;
    console.error(`  ${name}: ${headline(figures)}${duplicates}`);
  };
  const tookSeconds = () => (Date.now() - startedAt) / 1000;
  try {
    const rig = await startRig(servers, options, senderName, load);
    await runAll(rig, load, senderName, options, onRun).finally(rig.close);
    return { figures: medians(runs), runs, tookSeconds: tookSeconds() };
  } catch (error) {
    console.error(`  ${title} FAILED: ${error.message}`);
    return { failure: error.message, runs, tookSeconds: tookSeconds() };
  }
}
