import { publishBatches } from '../publishing.js';
import { p99 } from '../statistics.js';
import { withRetries } from './policy.js';
import { besideHealthy, oneWebhook, round } from './rounds.js';

const HEALTHY_RATE = 20;

async function refusedOnce(rig, count) {
  const flow = await rig.openFlow('deliveries that are refused once', { tenant: 'down' });
  const { ledger, figures, rate } = await round(rig, flow, () =>
    publishBatches(rig, count, () => flow.event({ atFirst: 'refuse' })),
  );
  return { ...figures, rate, retryLateMs: p99(ledger.samples.lateAfterRefusal) };
}

export const outage = {
  title: 'Each delivery refused once, beside a healthy webhook at 20 a second',
  senders: ['hookwright', 'baseline', 'queue'],
  size: 10_000,
  varies: true,
  warmUpShare: 0.1,
  limitSeconds: 150,
  async prepare(rig) {
    await oneWebhook(rig, withRetries(1));
    await oneWebhook(rig, withRetries(1, { tenant: 'down' }));
  },
  run: (rig, count) => besideHealthy(rig, HEALTHY_RATE, () => refusedOnce(rig, count)),
};
