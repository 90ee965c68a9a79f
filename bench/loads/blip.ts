import { setTimeout as sleep } from 'node:timers/promises';
import { publish, publishBatches } from '../publishing.js';
import { median } from '../statistics.js';
import { withRetries } from './policy.js';
import { oneWebhook, steady, WARM_UP_SECONDS } from './rounds.js';

const BACKLOG_EACH = 20;
/** More than the run has time for, so the backlogs never drain. */
const HANGING_RETRIES = 100;
/** One event is one sample, so several webhooks have a blip each. */
const BLIPS = 5;
const BLIPS_APART_MS = 700;
/** Lets the sender record the timeout, so that the next event finds the webhook known to have had one. */
const RECORDING_MS = 500;

/** Returns how long the event after the timeout took to arrive. */
async function blipOnce(rig, { tenant }) {
  const timedOut = await rig.openFlow('deliveries that time out once', { tenant });
  await publish(rig, timedOut.event({ atFirst: 'hang' }));
  await timedOut.until(({ timeouts }) => timeouts > 0);
  await sleep(RECORDING_MS);
  const next = await rig.openFlow('events after a timeout', { tenant });
  await publish(rig, next.timedEvent());
  const [{ samples }] = await Promise.all([next.finish(), timedOut.finish()]);
  return samples.latency[0];
}

export const blip = {
  title: 'A webhook times out once, while 300 others hang with backlogs',
  senders: ['hookwright', 'baseline', 'queue'],
  size: 300,
  warmUpShare: 0,
  once: true,
  limitSeconds: 180,
  // Every worker soon hangs, so the more there are, the sooner a healthy event has its turn.
  queue: { concurrency: 1000, pollMs: 2000 },
  async prepare(rig, hanging) {
    await oneWebhook(rig, withRetries(1));
    await steady(rig, WARM_UP_SECONDS);
    const webhooks = await rig.addWebhooks(BLIPS, (index) => withRetries(1, { tenant: `blip-${index}` }));
    await rig.addWebhooks(hanging, () =>
      withRetries(HANGING_RETRIES, { tenant: 'hanging', behaviour: 'hang' }),
    );
    const backlog = await rig.openFlow('hanging deliveries', { tenant: 'hanging', copies: hanging });
    await publishBatches(rig, BACKLOG_EACH, () => backlog.event());
    await backlog.until(({ timeouts }) => timeouts >= hanging);
    backlog.leaveInBackground();
    return webhooks;
  },
  async run(rig, _size, webhooks) {
    const usage = rig.watchUsage();
    const waits = await Promise.all(
      webhooks.map((webhook, index) => sleep(index * BLIPS_APART_MS).then(() => blipOnce(rig, webhook))),
    );
    return { medianWaitMs: median(waits), longestWaitMs: Math.max(...waits), ...usage() };
  },
};
