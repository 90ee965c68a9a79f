import type { NewAuditEntry } from '../../core/audit.js';
import { cancelStopped } from '../access/audit.js';
import type { Database, Queryable } from '../postgres/database.js';
import { type FullEntry, idsOf, lockAndRead, moveQueued, PAGE, type Ref, saveMoves } from './entries.js';
import { type Entry, isLeased, Moves, statusOf } from './moves.js';
import { forgetWakeUps } from './wake-ups.js';

// What operators ask for. Each returns the deliveries that it changed.

type Recovery = { id: string; retrying: boolean };

/** A retry that is under way is not waiting, and is left to end. */
const isRecoverable = (entry: Entry, { retrying }: Recovery) =>
  entry.state === 'FAILED' || (retrying && statusOf(entry) === 'RETRYING' && !isLeased(entry));

export async function resendDeliveries(tx: Queryable, refs: Ref[], recovery?: Recovery): Promise<Entry[]> {
  const [, entries] = await Promise.all([
    // Retention and erasure lock these rows, so each sees all of a resend or none of it.
    tx.query('select from deliveries where id = any($1::uuid[]) order by id for key share', [idsOf(refs)]),
    lockAndRead(tx, refs),
  ]);
  const now = new Date();
  const maySend = (entry: FullEntry) =>
    !entry.erased && (entry.deliverAt ?? now) <= now && (!recovery || isRecoverable(entry, recovery));
  const moves = new Moves();
  const resent = entries.filter((entry) => maySend(entry) && moves.make('resend', entry, recovery?.id));
  await saveMoves(tx, moves);
  return resent;
}

const cancel = (moves: Moves, entry: Entry) =>
  statusOf(entry) !== 'CANCELLED' && moves.make('cancel', entry, new Date());

export const cancelDeliveries = (tx: Queryable, refs: Ref[]) => moveQueued(tx, refs, cancel);

/** For a workflow that an operator has stopped. Where that is noticed only later, a resend may have come since. */
export function cancelWithoutWorkflow(db: Database, ref: Ref, { evenIfResent = false } = {}) {
  return cancelStopped(db, async (tx) => {
    const entries: NewAuditEntry[] = [];
    await moveQueued(tx, [ref], (moves, entry) => {
      const { id: subjectId, tenant, webhookId, request, trigger } = entry;
      const stands =
        !evenIfResent && (request === 'resend' || trigger === 'resend' || trigger === 'recovery');
      moves.make('setWorkflow', entry, 'none');
      // What it was reserved for is gone, so the gate must start a new run.
      if (stands && entry.state === 'reserved') moves.make('release', entry, new Date());
      if (!stands && cancel(moves, entry))
        entries.push({ action: 'delivery.cancelled', subjectId, tenant, webhookId });
    });
    await forgetWakeUps(tx, [ref]);
    return entries;
  });
}

export async function cancelAllOfWebhook(db: Database, webhookId: string): Promise<void> {
  const sql = `select id, webhook_id from queue
    where webhook_id = $1 and queue_status(request, trigger) <> 'CANCELLED' limit ${PAGE}`;
  const cancelPage = async (tx: Queryable) => cancelDeliveries(tx, await tx.query<Ref>(sql, [webhookId]));
  while ((await db.transaction(cancelPage)).length > 0);
}
