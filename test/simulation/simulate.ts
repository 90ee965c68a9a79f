import { WebhookStore } from '../../src/store/config/webhooks.js';
import { Vault } from '../../src/store/secrets/vault.js';
import { updateTallies } from '../../src/store/stats/upkeep.js';
import { createOperator } from './operator.js';
import { connect, sharePostgres } from './postgres.js';
import { checkRules } from './rules.js';
import { play, scenarioOf } from './scenario.js';
import { senderFor } from './subscribers.js';
import { createTemporal } from './temporal.js';
import { enterWorld, settle, sleep } from './world.js';

/** Seconds for everything to end once the faults have stopped. */
const PATIENCE = 150;
/** Several times what any seed needs. */
const MOST_STEPS = 200_000;

async function story(simulation) {
  const { world, postgres, temporal, workers } = simulation;
  await play(simulation, createOperator(simulation));
  const left = 'select from queue union all select from wake_ups limit 1';
  const isOver = async () =>
    (await postgres.direct.query(left)).length === 0 &&
    // A burst's activity outlives a workflow that Temporal has lost.
    workers.every(({ running }) => running.size === 0) &&
    temporal.openRuns().every(({ type }) => type === 'scheduler');
  for (let seconds = 0; seconds < PATIENCE && !(await isOver()); seconds++) await sleep(1000);
  world.check(await isOver(), 'all ends once the faults stop', `not in ${PATIENCE} s`);
  while (await updateTallies(postgres.direct));
  await checkRules(simulation);
}

/** Keeps the world turning until `tell` resolves. `parts` replaces some of the simulation's own. */
export async function runWorld(seed, client, tell, parts = {}) {
  const world = enterWorld(seed);
  try {
    const workers = [];
    const postgres = sharePostgres(world, client);
    const told = tell({
      world,
      workers,
      postgres,
      senderFor,
      scenario: scenarioOf(seed, world),
      temporal: createTemporal(world, workers),
      webhookStore: new WebhookStore(new Vault('00'.repeat(32))),
      ledger: { webhooks: [], deliveries: [] },
      ...parts,
    });
    let isTold = false;
    Promise.allSettled([told]).then(() => {
      isTold = true;
    });
    for (let steps = 0; !isTold && steps < MOST_STEPS; steps++) {
      if (!(await postgres.serveOne())) world.advanceClock();
      await settle();
    }
    world.check(isTold, 'the engine does not spin', `${MOST_STEPS} steps`);
    if (isTold) await told;
    return world;
  } finally {
    world.leave();
  }
}

/** Runs one seed on an empty database. The world that it returns has the trace, and the rules that were broken. */
export async function simulate(seed, url) {
  const { client, close } = await connect(url);
  // An error is noted, not thrown, so that its trace is kept.
  const tell = (simulation) =>
    story(simulation).catch((error) => simulation.world.check(false, 'nothing is thrown', error.stack));
  return runWorld(seed, client, tell).finally(close);
}
