import { mustWakeScheduler, planWakeUp, queueDue } from '../store/queue/timers.js';
import { Loop, POLL_MS } from './loop.js';
import type { Parts } from './parts.js';

/** The shared timer fires no more often than this, which bounds its cost and how late it makes a retry. */
const TICK_MS = 200;

/** Both ends of the scheduler workflow: its activity, and the loop that wakes it when it would sleep too long. */
export class Scheduler {
  readonly loop: Loop;

  constructor(private readonly deps: Parts) {
    const { db, launcher, log, now } = deps;
    this.loop = new Loop('shared timer', log, async () => {
      if (await mustWakeScheduler(db, new Date(now()), TICK_MS, POLL_MS)) await launcher.wakeScheduler();
      return { atLeastMs: TICK_MS, atMostMs: POLL_MS };
    });
  }

  async queueDue(): Promise<{ waitMs: number | null }> {
    const { db, now } = this.deps;
    const startedAt = now();
    // Under load, workflows' own timers are the first to fall behind.
    await queueDue(db, 'own', new Date(startedAt - 2 * TICK_MS));
    if (await queueDue(db, 'shared', new Date(startedAt))) return { waitMs: 0 };
    const wakesAt = await planWakeUp(db, new Date(startedAt + TICK_MS));
    // A wait that was committed meanwhile has been compared with the old plan.
    this.loop.kick();
    return { waitMs: wakesAt && Math.max(1, wakesAt.getTime() - now()) };
  }
}
