import { randomUUID } from 'node:crypto';
import { TRIGGERS } from '../core/delivery.js';
import type { SendingActivities } from '../core/workflow-contract.js';
import type { Listeners } from '../store/postgres/watch.js';
import { readQueued } from '../store/queue/entries.js';
import { readQueueHeads } from '../store/queue/gate.js';
import { cancelWithoutWorkflow } from '../store/queue/requests.js';
import { Allowance, type DispatchOptions } from './allowance.js';
import { Dispatcher } from './dispatcher.js';
import { leaseLoop } from './leases.js';
import { Loop, POLL_MS, sleep } from './loop.js';
import { OwnWorkflows } from './own-workflows.js';
import type { Surroundings } from './parts.js';
import { reconcilerLoops } from './reconciler.js';
import { Scheduler } from './scheduler.js';
import { wakeUpLoop } from './wake-ups.js';

/** One worker's sending: the activities that Temporal calls, what PostgreSQL announces, and the loops between them. */
export function createDispatch(surroundings: Surroundings, options: DispatchOptions) {
  const { db, log } = surroundings;
  const parts = { ...surroundings, workerId: randomUUID(), allowance: new Allowance(options) };
  const dispatcher = new Dispatcher(parts);
  const { agenda, bursts, courier } = dispatcher;
  const ownWorkflows = new OwnWorkflows(parts, dispatcher);
  const scheduler = new Scheduler(parts);
  const wakeUps = wakeUpLoop(parts);
  const leases = leaseLoop(parts, courier);
  // In case a notification is missed. With thousands of queues it runs less often.
  const survey = new Loop('survey of queues', log, async () => {
    const startedAt = performance.now();
    for (const head of await readQueueHeads(db)) agenda.add(head);
    return { atMostMs: Math.min(5 * POLL_MS, Math.max(POLL_MS, 50 * (performance.now() - startedAt))) };
  });
  const feeders = [survey, wakeUps, scheduler.loop, ...reconcilerLoops(parts)];

  const activities: SendingActivities = {
    advanceDelivery: (id, webhookId) => ownWorkflows.advance({ id, webhookId }),
    async cancelDelivery(id) {
      for (const entry of await readQueued(db, [id]))
        await cancelWithoutWorkflow(db, entry, { evenIfResent: true });
    },
    sendBurst: (id) => bursts.run(id),
    queueDueDeliveries: () => scheduler.queueDue(),
  };

  const listeners: Listeners = {
    ready: (head) => agenda.add(head),
    webhookChanged(webhookId) {
      for (const trigger of TRIGGERS) agenda.add({ webhookId, trigger, seq: 0 });
      agenda.wake(webhookId);
    },
    wakeUp: () => wakeUps.kick(),
    timer: () => scheduler.loop.kick(),
    listening() {
      survey.kick();
      agenda.wakeAll();
    },
  };

  return {
    activities,
    listeners,
    start(): void {
      for (const loop of [leases, dispatcher.loop, ...feeders]) loop.start();
    },
    /** Takes on nothing more. */
    async stop(): Promise<void> {
      await Promise.all([dispatcher, ...feeders].map((each) => each.stop()));
    },
    /** After `stop`: waits for the attempts under way to end and be recorded. */
    async drained(): Promise<void> {
      while (courier.inHand.size > 0) await sleep(20);
      // Not waited for, since a frozen database may be holding its statement.
      leases.stop();
    },
  };
}
