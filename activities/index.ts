import type { Logger } from 'pino';
import { sendDigests } from '../src/chores/digest.js';
import { advanceErasure } from '../src/chores/erasure.js';
import { advanceRecovery } from '../src/chores/recovery.js';
import { applyRetention, type Retention } from '../src/chores/retention.js';
import type { Activities, SendingActivities } from '../src/core/workflow-contract.js';
import type { Mailer } from '../src/outbound/mail.js';
import type { WebhookStore } from '../src/store/config/webhooks.js';
import type { Database } from '../src/store/postgres/database.js';

interface Dependencies {
  db: Database;
  webhooks: WebhookStore;
  sending: SendingActivities;
  mailer: Mailer | undefined;
  retention: Retention;
  log: Logger;
  now: () => number;
}

export function createActivities(deps: Dependencies): Activities {
  const { db, webhooks, sending } = deps;
  return {
    ...sending,
    advanceRecovery: (recoveryId) => advanceRecovery(db, webhooks, recoveryId),
    advanceErasure: (erasureId) => advanceErasure(db, erasureId),
    sendDigests: (afterWebhookId, asOf) => sendDigests(deps, afterWebhookId, asOf),
    applyRetention: (chore, after) => applyRetention(deps, chore, after),
  };
}
