import { sleep } from '../test/support/wait.js';
import { OUTBOX_FAULTS } from './outbox/faults.js';
import { randomStream } from './random.js';

/** Long enough for the other worker to take over the 10 s leases. */
const PAST_LEASE_MS = 13_000;
/** Long enough for Hookwright to notice by itself. */
const HALF_OPEN_MS = 4500;
/** Each worker may leave a transaction behind, which keeps its locks for 5 s once it has them. */
const ABANDONED_LOCKS_MS = 10_000;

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
 * or a claim before it is on disk. Only one marked `freezesWorker` may turn a prompt answer into a timeout.
 * One with `delaysResultsMs` keeps outcomes from the disk until that long after its end, and loses none by itself.
 */
const API_FAULTS = [
  { name: 'kill an API', inflict: ({ api }) => kill(api) },
  { name: 'freeze an API', inflict: ({ api, ms }) => freeze(api, ms) },
  { name: 'restart an API', inflict: ({ api }) => restart(api) },
];

const OTHER_FAULTS = [
  { name: 'kill a worker', losesResults: true, inflict: ({ worker }) => kill(worker) },
  {
    name: 'freeze a worker',
    losesResults: true,
    freezesWorker: true,
    inflict: ({ worker }) => freeze(worker, PAST_LEASE_MS),
  },
  { name: 'restart a worker', inflict: ({ worker }) => restart(worker) },
  { name: 'kill PostgreSQL', losesResults: true, inflict: ({ postgres }) => kill(postgres) },
  { name: 'freeze PostgreSQL', delaysResultsMs: 0, inflict: ({ postgres, ms }) => freeze(postgres, ms) },
  { name: 'restart PostgreSQL', delaysResultsMs: 0, inflict: ({ postgres }) => restart(postgres) },
  { name: 'cut PostgreSQL’s connections', inflict: ({ postgres }) => postgres.forwarder.cut() },
  {
    name: 'leave PostgreSQL’s connections half-open',
    delaysResultsMs: ABANDONED_LOCKS_MS - HALF_OPEN_MS,
    async inflict({ postgres }) {
      postgres.forwarder.silence();
      await sleep(HALF_OPEN_MS);
    },
  },
  { name: 'kill Temporal', needsOwnTemporal: true, inflict: ({ temporal }) => kill(temporal) },
  { name: 'freeze Temporal', needsOwnTemporal: true, inflict: ({ temporal, ms }) => freeze(temporal, ms) },
  { name: 'restart Temporal', needsOwnTemporal: true, inflict: ({ temporal }) => restart(temporal) },
  {
    name: 'silence, then cut Temporal’s connections',
    async inflict({ temporal, ms }) {
      temporal.forwarder.silence();
      await sleep(ms);
      temporal.forwarder.cut();
    },
  },
];

const STORE_DELETION = {
  name: 'delete Temporal’s store',
  needsOwnTemporal: true,
  async inflict({ temporal }) {
    await temporal.kill();
    await temporal.deleteStore();
    await temporal.start();
  },
};

/** The nearest that the forwarder comes to stopping a Temporal that is not ours. */
const FORWARDER_FAULTS = [
  { name: 'cut Temporal’s connections', inflict: ({ temporal }) => temporal.forwarder.cut() },
  {
    name: 'refuse Temporal’s connections',
    async inflict({ temporal, ms }) {
      temporal.forwarder.refuse();
      await sleep(ms);
      temporal.forwarder.admit();
    },
  },
];

const namesOf = (faults) => faults.map(({ name }) => name);

export const WITH_OUTSIDE_TEMPORAL = {
  leftOut: namesOf([...OTHER_FAULTS, STORE_DELETION].filter(({ needsOwnTemporal }) => needsOwnTemporal)),
  instead: namesOf(FORWARDER_FAULTS),
};

/**
 * Every kind of fault `rounds` times in a seeded order, and one deletion of Temporal's store halfway. Faults of
 * the API and of the outbox run alongside the rest, and so do the subscribers' outages, which begin at the shares of
 * the way that `outagesAt` gives. Resolves with when each fault began and ended.
 */
export async function inflictFaults(cluster, subscribers, plan) {
  const { seed, rounds, holdMs, gapMs, outagesAt, outageMs, announce } = plan;
  const history = [];
  let outages = Promise.resolve();

  function beginOutage() {
    outages = outages.then(async () => {
      announce('half the subscribers go down');
      await subscribers.massOutage(outageMs);
      announce('the subscribers are back');
    });
  }

  async function runLane(faults, random, { slowness = 1, outagesBefore = [] }) {
    for (const [index, { name, inflict, ...effects }] of faults.entries()) {
      if (outagesBefore.includes(index)) beginOutage();
      await sleep(random.between(...gapMs) * slowness);
      const choices = {
        api: random.pick(cluster.apis),
        worker: random.pick(cluster.workers),
        ms: random.between(...holdMs),
      };
      announce(name);
      const startedAt = Date.now();
      await inflict({ ...cluster, ...choices });
      history.push({ name, ...effects, startedAt, endedAt: Date.now() });
    }
  }

  const order = randomStream(seed, 'order');
  const repeated = (faults) => Array.from({ length: rounds }, () => order.shuffled(faults)).flat();
  const { isOutside } = cluster.temporal;
  const kinds = repeated(isOutside ? [...OTHER_FAULTS, ...FORWARDER_FAULTS] : OTHER_FAULTS);
  const others = kinds
    .toSpliced(kinds.length / 2, 0, STORE_DELETION)
    .filter(({ needsOwnTemporal }) => !(isOutside && needsOwnTemporal));
  const outagesBefore = outagesAt.map((share) => Math.floor(share * others.length));
  await Promise.all([
    runLane(others, randomStream(seed, 'others'), { outagesBefore }),
    runLane(repeated(API_FAULTS), randomStream(seed, 'api'), { slowness: 8 }),
    runLane(repeated(OUTBOX_FAULTS), randomStream(seed, 'outbox'), {}),
  ]);
  await outages;
  return history;
}
