import { Loop } from '../../dispatch/loop.js';
import { type DueAttempt, findDueAttempt } from '../../store/queue/probes.js';
import type { Fault } from '../../telemetry/health.js';
import type { Services } from '../services.js';

const EVERY_MS = 3000;
/** Longer than it takes to free the leases of a worker that has died. */
const STALLED_MS = 15_000;

/**
 * Whether due deliveries go out. It is judged from the database, so that every process can tell, whatever the
 * cause: one attempt that has no reason to wait is watched until it has been made.
 */
export function sendingCheck(services: Services, temporalIsUp: () => Promise<boolean>): Loop {
  const { hotDb, health, log, now, settings } = services;
  const watched = new Map<'gate' | 'timer', DueAttempt & { since: number }>();

  async function isStalled(waitsFor: 'gate' | 'timer'): Promise<boolean> {
    const earlier = watched.get(waitsFor);
    const due = await findDueAttempt(hotDb, waitsFor, earlier);
    if (due && due.id === earlier?.id && due.attemptCount === earlier.attemptCount)
      return now() - earlier.since >= STALLED_MS;
    if (due) watched.set(waitsFor, { ...due, since: now() });
    else watched.delete(waitsFor);
    return false;
  }

  /** A launch that fails draws on the rate limit all the same, so the database would excuse that wait. */
  function refusalByTemporal(): string | undefined {
    const run = health.failedLaunches;
    return run && run.latest - run.since >= STALLED_MS && now() - run.latest < STALLED_MS
      ? run.reason
      : undefined;
  }

  async function explain(atGate: boolean): Promise<Fault> {
    const {
      TEMPORAL_ADDRESS: address,
      TEMPORAL_NAMESPACE: namespace,
      HOOKWRIGHT_TASK_QUEUE: queue,
    } = settings;
    const stalled = 'Due deliveries are not going out';
    if (!(await temporalIsUp()))
      return { summary: stalled, reason: `Temporal at ${address} does not answer.` };
    const refusal = refusalByTemporal();
    if (refusal) return { summary: `${stalled}, since Temporal starts no workflows`, reason: refusal };
    return {
      summary: `${stalled}, since no worker ${atGate ? 'sends them' : 'wakes for their timers'}`,
      reason: `Check that a worker runs with the namespace ${namespace} and the task queue ${queue}, and read its log.`,
    };
  }

  return new Loop('check of sending', log, async () => {
    // That fault explains any wait, and has been reported.
    if (health.has('database')) watched.clear();
    else {
      const [atGate, onTimer] = [await isStalled('gate'), await isStalled('timer')];
      health.report('sending', atGate || onTimer || refusalByTemporal() ? await explain(atGate) : undefined);
    }
    return { atMostMs: EVERY_MS };
  });
}
