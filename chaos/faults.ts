import { sleep } from '../test/support/wait.js';
import { randomStream } from './random.js';

/** Long enough for the other worker to take over the 10 s leases. */
const PAST_LEASE_MS = 13_000;
/** Long enough for Hookwright to notice by itself. */
const HALF_OPEN_MS = 4500;

async function kill(target) {
  await target.kill();
  await target.start();
}

async function restart(target) {
  await target.stop();
  await target.start();
}

async function freeze(target, ms) {
  target.freeze();
  await sleep(ms);
  target.thaw();
}

/**
 * Only a fault marked `losesResults` may be followed by duplicates. They are those that take away an outcome
 * or a claim before it is on disk.
 */
const API_FAULTS = [
  { name: 'kill an API', inflict: ({ api }) => kill(api) },
  { name: 'freeze an API', inflict: ({ api, ms }) => freeze(api, ms) },
  { name: 'restart an API', inflict: ({ api }) => restart(api) },
];

const OTHER_FAULTS = [
  { name: 'kill a worker', losesResults: true, inflict: ({ worker }) => kill(worker) },
  { name: 'freeze a worker', losesResults: true, inflict: ({ worker }) => freeze(worker, PAST_LEASE_MS) },
  { name: 'restart a worker', inflict: ({ worker }) => restart(worker) },
  { name: 'kill PostgreSQL', losesResults: true, inflict: ({ postgres }) => kill(postgres) },
  { name: 'freeze PostgreSQL', inflict: ({ postgres, ms }) => freeze(postgres, ms) },
  { name: 'restart PostgreSQL', inflict: ({ postgres }) => restart(postgres) },
  { name: 'cut PostgreSQL’s connections', inflict: ({ postgres }) => postgres.relay.cut() },
  {
    name: 'leave PostgreSQL’s connections half-open',
    async inflict({ postgres }) {
      postgres.relay.silence();
      await sleep(HALF_OPEN_MS);
    },
  },
  { name: 'kill Temporal', inflict: ({ temporal }) => kill(temporal) },
  { name: 'freeze Temporal', inflict: ({ temporal, ms }) => freeze(temporal, ms) },
  { name: 'restart Temporal', inflict: ({ temporal }) => restart(temporal) },
  {
    name: 'silence, then cut Temporal’s connections',
    async inflict({ temporal, ms }) {
      temporal.relay.silence();
      await sleep(ms);
      temporal.relay.cut();
    },
  },
];

const STORE_DELETION = {
  name: 'delete Temporal’s store',
  async inflict({ temporal }) {
    await temporal.kill();
    await temporal.deleteStore();
    await temporal.start();
  },
};

/**
 * Every kind of fault `rounds` times in a seeded order, and one deletion of Temporal's store halfway. Faults of
 * the API run alongside the rest. Resolves with when each began and ended.
 */
export async function inflictFaults(cluster, { seed, rounds, holdMs, gapMs, announce }) {
  const history = [];

  async function runLane(faults, random, slowness) {
    for (const { name, losesResults = false, inflict } of faults) {
      await sleep(random.between(...gapMs) * slowness);
      const choices = {
        api: random.pick(cluster.apis),
        worker: random.pick(cluster.workers),
        ms: random.between(...holdMs),
      };
      announce(name);
      const startedAt = Date.now();
      await inflict({ ...cluster, ...choices });
      history.push({ name, losesResults, startedAt, endedAt: Date.now() });
    }
  }

  const order = randomStream(seed, 'order');
  const repeated = (faults) => Array.from({ length: rounds }, () => order.shuffled(faults)).flat();
  const others = repeated(OTHER_FAULTS);
  await Promise.all([
    runLane(others.toSpliced(others.length / 2, 0, STORE_DELETION), randomStream(seed, 'others'), 1),
    runLane(repeated(API_FAULTS), randomStream(seed, 'api'), 8),
  ]);
  return history;
}
