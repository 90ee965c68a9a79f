import { EVERY_TENANT } from '../core/access.js';
import type { Webhook } from '../core/webhook.js';
import type { RecoveryProgress } from '../core/workflow-contract.js';
import { route } from '../routing/route.js';
import type { WebhookStore } from '../store/config/webhooks.js';
import {
  findRecovery,
  lockRecoveries,
  missedPage,
  type Recovery,
  saveRecovery,
  unsentPage,
} from '../store/history/recoveries.js';
import type { Database, Queryable } from '../store/postgres/database.js';
import { bookmarkOf } from '../store/postgres/paging.js';
import { insertEvents } from '../store/queue/accept.js';
import { PAGE } from '../store/queue/entries.js';
import { resendDeliveries } from '../store/queue/requests.js';

/** The next page waits until fewer than this are queued, so that stopping a recovery takes effect soon. */
const AHEAD = 4000;

/** Queues the next page and moves the bookmark in one transaction, so that a repeat skips and doubles nothing. */
export function advanceRecovery(db: Database, webhooks: WebhookStore, id: string): Promise<RecoveryProgress> {
  return db.transaction(async (tx) => {
    await lockRecoveries(tx, id);
    const before = await findRecovery(tx, id);
    if (!before) return { total: 0, done: 0, finished: true, idle: true };
    const webhook = await webhooks.find(tx, EVERY_TENANT, before.webhookId);
    const after = webhook ? await nextState(tx, before, webhook) : { ...before, phase: 'cancelled' as const };
    if (after !== before) await saveRecovery(tx, after);
    return {
      total: after.total,
      done: before.queued - before.waiting,
      finished: after.phase === 'finished' || after.phase === 'cancelled',
      idle: after === before,
    };
  });
}

async function nextState(tx: Queryable, recovery: Recovery, webhook: Webhook): Promise<Recovery> {
  const { phase, waiting, ready } = recovery;
  if (phase === 'sending' && waiting === 0) return { ...recovery, phase: 'finished' };
  if (phase === 'failed' && ready < AHEAD) return resendUnsent(tx, recovery);
  if (phase === 'missing' && ready < AHEAD) return addMissed(tx, recovery, webhook);
  return recovery;
}

/** What was counted at the start may have changed since; what was queued is the true total. */
const allQueued = (recovery: Recovery): Recovery => ({
  ...recovery,
  phase: 'sending',
  total: recovery.queued,
});

async function resendUnsent(tx: Queryable, recovery: Recovery): Promise<Recovery> {
  const page = await unsentPage(tx, recovery, PAGE);
  const last = page.at(-1);
  if (!last)
    return recovery.missing ? { ...recovery, phase: 'missing', bookmark: null } : allQueued(recovery);
  const queued = recovery.queued + (await resendDeliveries(tx, page, recovery)).length;
  return { ...recovery, bookmark: bookmarkOf(last), queued, total: Math.max(recovery.total, queued) };
}

async function addMissed(tx: Queryable, recovery: Recovery, webhook: Webhook): Promise<Recovery> {
  const page = await missedPage(tx, recovery, webhook, PAGE);
  const last = page.at(-1);
  if (!last) return allQueued(recovery);
  const recovered = { trigger: 'recovery' as const, createdAt: new Date(), recoveryId: recovery.id };
  const deliveries = page
    .flatMap((event) => route(event, webhook.filter && JSON.parse(event.data), [webhook]))
    .map((delivery) => ({ ...delivery, ...recovered }));
  await insertEvents(tx, [], deliveries);
  const queued = recovery.queued + deliveries.length;
  const total = Math.max(queued, recovery.total - (page.length - deliveries.length));
  return { ...recovery, bookmark: bookmarkOf(last), queued, total };
}
