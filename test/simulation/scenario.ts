import { updateTallies } from '../../src/store/stats/upkeep.js';
import { MOODS } from './subscribers.js';
import { startWorker } from './worker.js';
import { sleep } from './world.js';

const LENGTH_MS = 30_000;

/** Seeds take these in turn, so any six in a row cover them all. */
const KINDS = [
  { isLight: false, hasFaults: true, grouping: true },
  { isLight: true, hasFaults: false, grouping: true },
  { isLight: false, hasFaults: false, grouping: true },
  { isLight: false, hasFaults: true, grouping: true },
  { isLight: false, hasFaults: true, grouping: false },
  { isLight: true, hasFaults: true, grouping: true },
];

export function scenarioOf(seed, { pick }) {
  const { grouping, ...kind } = KINDS[seed % KINDS.length];
  const workflowRate = kind.isLight ? undefined : pick([undefined, undefined, 1, 20]);
  return { ...kind, options: { grouping, workflowRate, maxInFlight: pick([4096, 4096, 64]) } };
}

/** What happens to the engine, as the seed has it. When this resolves, the faults have stopped. */
export async function play(simulation, operator) {
  const { world, ledger, scenario, temporal, workers, postgres } = simulation;
  const { pick, between, chance } = world;
  const { isLight, hasFaults, options } = scenario;
  const anyMood = () => pick(['quick', 'quick', ...Object.keys(MOODS)]);
  const anyWebhook = () => pick(ledger.webhooks);
  const lately = () => pick(ledger.deliveries.slice(pick([-3, -30, 0])));
  const deliveryOf = (run) => ledger.deliveries.find(({ id }) => id === run.args[0]?.deliveryId);
  const anyEvent = (to = anyWebhook().id) => ({
    to,
    orderingKey: chance(0.25) ? pick(['a', 'b', 'c']) : null,
    deliverAt: chance(0.1) ? new Date(Date.now() + between(1, 6000)) : null,
  });

  async function replaceWorker(how) {
    const worker = pick(workers.filter(({ isDead, isStopping }) => !isDead && !isStopping));
    if (!worker) return;
    world.note(`worker is made to ${how}`, worker.name);
    await Promise.all([worker[how](), sleep(between(0, 4000)).then(() => startWorker(simulation))]);
  }

  function flood() {
    const webhook = anyWebhook();
    // Its first failures then come in a burst.
    if (chance(0.4)) webhook.mood = 'flaky';
    const length = between(30, options.grouping ? 90 : 40);
    return operator.publish(Array.from({ length }, () => anyEvent(chance(0.7) ? webhook.id : undefined)));
  }

  async function pause() {
    const webhook = anyWebhook();
    await operator.change(webhook, { status: 'PAUSED' });
    await sleep(between(0, isLight ? 3000 : 8000));
    // A held delivery's workflow has no timer, and ends only if it is told.
    const waiting = temporal.openRuns().find(({ args }) => args[0]?.webhookId === webhook.id);
    if (waiting) await operator.cancel(deliveryOf(waiting));
    await operator.change(webhook, { status: 'ACTIVE' });
  }

  function terminate() {
    const run = pick(temporal.openRuns());
    if (!run) return;
    world.note('workflow is terminated', run.workflowId);
    const delivery = deliveryOf(run);
    if (delivery) delivery.wasTerminated = true;
    temporal.terminate(run);
  }

  function outage() {
    temporal.awayUntil = Date.now() + between(500, 6000);
    world.note('Temporal is away');
  }

  const anyLimit = () => pick([{ maxConcurrency: pick([1, 3, 64]) }, { rateLimit: pick([null, 5, 40]) }]);
  const onDelivery = (act) => () => ledger.deliveries.length > 0 && act(lately());
  /** How often each happens in a run, and what it does. */
  const happenings = [
    [isLight ? 25 : 30, () => operator.publish([anyEvent(!isLight && chance(0.2) ? 'all' : undefined)])],
    [isLight ? 0 : options.grouping ? 3 : 1, flood],
    [isLight ? 5 : 12, onDelivery(operator.resend)],
    [isLight ? 4 : 10, onDelivery(operator.cancel)],
    [2, pause],
    [2, () => operator.change(anyWebhook(), anyLimit())],
    [6, () => Object.assign(anyWebhook(), { mood: anyMood() })],
    [3, () => updateTallies(postgres.direct)],
    ...(hasFaults
      ? [
          [2, () => replaceWorker('crash')],
          [2, () => replaceWorker('stop')],
          [2, terminate],
          [1, outage],
          [between(0, 1), () => world.note('Temporal loses its store') && temporal.loseStore()],
        ]
      : []),
  ];

  // One timeout outlasts a lease, which then has to be renewed.
  for (const limits of [
    { maxConcurrency: 64, rateLimit: null },
    { maxConcurrency: pick([1, 2, 4]), rateLimit: null },
    { maxConcurrency: pick([2, 64]), rateLimit: pick([5, 20]) },
  ])
    await operator.addWebhook({
      ...limits,
      mood: anyMood(),
      timeout: limits.maxConcurrency > 4 ? '13s' : '2s',
    });
  for (let count = between(2, 3); count > 0; count--) startWorker(simulation);

  world.hasFaults = hasFaults;
  const times = (count) => Array.from({ length: count }, () => between(0, LENGTH_MS));
  await Promise.all(
    happenings.flatMap(([count, happen]) => times(count).map((ms) => sleep(ms).then(happen))),
  );

  world.hasFaults = false;
  world.note('faults stop');
  for (const webhook of ledger.webhooks) {
    webhook.mood = 'quick';
    await operator.change(webhook, { status: 'ACTIVE' });
  }
}
