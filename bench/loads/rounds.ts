import { nowMs } from '../processes/clock.js';
import { publishBatches, publishSteadily } from '../publishing.js';
import { median, p99 } from '../statistics.js';

export const STEADY_RATE = 30;
export const STEADY_SECONDS = 12;
export const WARM_UP_SECONDS = 8;

export const oneWebhook = async (rig, settings?) => (await rig.addWebhooks(1, () => settings))[0];

export const latencyOf = ({ samples }) => ({ p50: median(samples.latency), p99: p99(samples.latency) });

/** Times `publish` from its start until the receiver has the whole flow. */
export async function round(rig, flow, publish) {
  const usage = rig.watchUsage();
  const startedAt = nowMs();
  await publish();
  const publishedAt = nowMs();
  const ledger = await flow.finish();
  const { settled: deliveries, finishedAt, duplicates } = ledger;
  const seconds = (finishedAt - startedAt) / 1000;
  const figures = { deliveries, seconds, duplicates, lagMs: finishedAt - publishedAt, ...usage() };
  return { ledger, figures, rate: deliveries / seconds };
}

export async function throughput(rig, flow, publish) {
  const { figures, rate } = await round(rig, flow, publish);
  return { ...figures, rate, cpuMsEach: figures.cpu && (figures.cpu * 1000) / figures.deliveries };
}

export async function burst(rig, count, eventAt = (flow, _index) => flow.event()) {
  const flow = await rig.openFlow('deliveries');
  return throughput(rig, flow, () => publishBatches(rig, count, (index) => eventAt(flow, index)));
}

async function ownWorkflowPercent({ db }, since) {
  const { rows } = await db.query(
    `select 100 * avg((burst_id is null)::integer)::float8 as percent
     from delivery_states where tenant = 'default' and created_at >= $1`,
    [since],
  );
  return rows[0].percent;
}

export async function steady(rig, seconds) {
  const flow = await rig.openFlow('healthy deliveries');
  const since = new Date();
  const { ledger, figures } = await round(rig, flow, () =>
    publishSteadily(
      rig,
      STEADY_RATE,
      (index) => index < seconds * STEADY_RATE,
      () => flow.timedEvent(),
    ),
  );
  // An earlier build may have other tables.
  const hasOwnTables = rig.sender.isHookwright && !rig.sender.isBaseline;
  const share = hasOwnTables && { ownWorkflowPercent: await ownWorkflowPercent(rig, since) };
  return { ...figures, ...latencyOf(ledger), ...share };
}

/** Publishes to the healthy webhook for as long as `work` takes, and adds its latency to the figures of `work`. */
export async function besideHealthy(rig, perSecond, work) {
  const flow = await rig.openFlow('healthy deliveries');
  let isWorking = true;
  const [figures] = await Promise.all([
    work().finally(() => {
      isWorking = false;
    }),
    publishSteadily(
      rig,
      perSecond,
      () => isWorking,
      () => flow.timedEvent(),
    ),
  ]);
  return { ...figures, ...latencyOf(await flow.finish()) };
}
