import { publishSteadily } from '../publishing.js';
import { p99 } from '../statistics.js';
import { TIMEOUT_MS } from './policy.js';
import { oneWebhook, round } from './rounds.js';

const PER_SECOND = 30;
/** As YuvexPay publishes them. */
const DELAYS_MS = [5000, 10_000, 20_000];
export const LAST_ATTEMPT_AFTER_MS = DELAYS_MS.reduce((total, each) => total + each);

export const providers = {
  title: '30 a second to a yuvexpay subscriber that answers 503',
  senders: ['hookwright', 'baseline', 'queue'],
  size: 75,
  warmUpShare: 0,
  once: true,
  limitSeconds: 240,
  prepare: (rig) =>
    oneWebhook(rig, {
      profile: 'yuvexpay',
      behaviour: 'refuse',
      timeoutMs: TIMEOUT_MS,
      delaysMs: DELAYS_MS,
      keepsProfileSchedule: true,
    }),
  async run(rig, seconds) {
    const flow = await rig.openFlow('fourth attempts', { settledByAttempt: DELAYS_MS.length + 1 });
    const { ledger, figures } = await round(rig, flow, () =>
      publishSteadily(
        rig,
        PER_SECOND,
        (index) => index < seconds * PER_SECOND,
        () => flow.event(),
      ),
    );
    return { ...figures, lastAttemptLateMs: p99(ledger.samples.firstToLast) - LAST_ATTEMPT_AFTER_MS };
  },
};
