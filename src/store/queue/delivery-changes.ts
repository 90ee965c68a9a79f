import { cancelStopped } from '../access/audit.js';
import type { Database, Queryable } from '../postgres/database.js';
import { ANNOUNCE_RELEASE } from '../postgres/watch.js';

export type Changed = Record<'id' | 'tenant' | 'webhookId', string>;

/** What a recovery sends again. A retry that is under way is not waiting, and is left to end. */
export const recoverable = (withRetries: boolean) =>
  `status in ('FAILED'${withRetries ? `, 'RETRYING'` : ''}) and stage <> 'claimed' and not erased`;

/**
 * A finished delivery starts its schedule again and a waiting one is due now. One in flight is only marked,
 * and recording its attempt queues it, so that two attempts never overlap. A workflow that sleeps is woken by the gate.
 */
export function resendDeliveries(db: Queryable, ids: string[], recoveryId?: string, withRetries = false) {
  return db.query<Changed>(
    `update deliveries set
       resend_requested = stage = 'claimed',
       trigger = case when stage = 'claimed' then trigger when $2::text is null then 'resend' else 'recovery' end,
       step = case when stage = 'done' then 0 else step end,
       schedule_started_at = case when stage <> 'done' then schedule_started_at end,
       burst_id = case when stage = 'claimed' then burst_id end,
       stage = case when stage in ('claimed', 'queued') then stage else entry_stage(ordering_key) end,
       status = 'PENDING', next_attempt_at = null, finished_at = null, recovery_id = coalesce($2, recovery_id)
     where id = any($1::uuid[]) and ($2::text is null or (${recoverable(withRetries)}))
       and (deliver_at is null or deliver_at <= now())
     returning id, tenant, webhook_id`,
    [ids, recoveryId],
  );
}

/** One in flight keeps its claim, and so its slot and its key's turn, until the attempt is recorded. */
const CANCEL = `status = 'CANCELLED', next_attempt_at = null, resend_requested = false, recovery_id = null,
  finished_at = now(), stage = case when stage = 'claimed' then stage else 'done' end`;

const TELL_WORKFLOW = `handover_at = case when has_workflow and stage <> 'claimed' then now() else handover_at end`;

const UNFINISHED = `status in ('PENDING', 'RETRYING')`;

export function cancelDeliveries(db: Queryable, ids: string[]) {
  return db.query<Changed>(
    `update deliveries set ${CANCEL}, ${TELL_WORKFLOW} where id = any($1::uuid[]) and ${UNFINISHED}
     returning id, tenant, webhook_id, ${ANNOUNCE_RELEASE}`,
    [ids],
  );
}

/** For a workflow that an operator has stopped. Where that is noticed only later, a resend may have come since. */
export async function cancelWithoutWorkflow(db: Database, id: string, { evenIfResent = false } = {}) {
  await cancelStopped(db, async (tx) => {
    const cancelled = await tx.query<Changed>(
      `update deliveries set ${CANCEL} where id = $1 and ${UNFINISHED} and ($2 or not (forced or resend_requested))
     returning id, tenant, webhook_id, ${ANNOUNCE_RELEASE}`,
      [id, evenIfResent],
    );
    return cancelled.map(({ tenant, webhookId }) => ({
      action: 'delivery.cancelled',
      subjectId: id,
      tenant,
      webhookId,
    }));
  });
  await db.query('update deliveries set has_workflow = false, handover_at = null where id = $1', [id]);
}

/** Returns how many it cancelled; `among` narrows it to an index that suits the caller. */
export async function cancelSomeOfWebhook(db: Queryable, webhookId: string, among: 'all' | 'queued') {
  const rows = await db.query(
    `update deliveries set ${CANCEL}, ${TELL_WORKFLOW}
     where id = any(array(
       select id from deliveries where webhook_id = $1 and ${among === 'all' ? UNFINISHED : `stage = 'queued'`}
       limit 2000))
       and finished_at is null
     returning 1`,
    [webhookId],
  );
  return rows.length;
}
