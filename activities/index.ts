import type { Logger } from 'pino';
import { sendDigests } from '../src/chores/digest.js';
import { advanceErasure } from '../src/chores/erasure.js';
import { advanceRecovery } from '../src/chores/recovery.js';
import { applyRetention, type Retention } from '../src/chores/retention.js';
import type { Activities } from '../src/core/workflow-contract.js';
import type { Courier } from '../src/dispatch/courier.js';
import type { Scheduler } from '../src/dispatch/scheduler.js';
import type { Mailer } from '../src/outbound/mail.js';
import type { WebhookStore } from '../src/store/config/webhooks.js';
import type { Database } from '../src/store/postgres/database.js';
import { cancelWithoutWorkflow } from '../src/store/queue/delivery-changes.js';

interface Dependencies {
  db: Database;
  webhooks: WebhookStore;
  courier: Courier;
  scheduler: Scheduler;
  mailer: Mailer | undefined;
  retention: Retention;
  log: Logger;
  now: () => number;
}

export function createActivities(deps: Dependencies): Activities {
  const { db, webhooks, courier, scheduler } = deps;
  return {
    advanceDelivery: (deliveryId) => courier.advance(deliveryId),
    cancelDelivery: (deliveryId) => cancelWithoutWorkflow(db, deliveryId, { evenIfResent: true }),
    sendBurst: (input) => courier.sendBurst(input),
    queueDueDeliveries: () => scheduler.queueDue(),
    advanceRecovery: (recoveryId) => advanceRecovery(db, webhooks, recoveryId),
    advanceErasure: (erasureId) => advanceErasure(db, erasureId),
    sendDigests: (afterWebhookId, asOf) => sendDigests(deps, afterWebhookId, asOf),
    applyRetention: (chore, after) => applyRetention(deps, chore, after),
  };
}
