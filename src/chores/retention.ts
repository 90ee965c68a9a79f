import type { Bookmark, RetentionChore, RetentionPage } from '../core/workflow-contract.js';
import { deliveryAlert, raiseAlerts } from '../routing/own-events.js';
import { deleteOldAuditEntries } from '../store/access/audit.js';
import type { Database, Queryable } from '../store/postgres/database.js';
import { START } from '../store/postgres/paging.js';
import { erasePayloads } from '../store/retention/payload-retention.js';
import {
  deleteDeliveries,
  deleteEvents,
  deleteLeftovers,
  failHeld,
  type Sweep,
} from '../store/retention/retention.js';

/** How long each thing is kept. */
export interface Retention {
  recordsMs: number;
  auditMs: number;
  /** Without it, a payload stays as long as its records. */
  payloadsMs: number | undefined;
}

const DELETIONS = { deliveries: deleteDeliveries, events: deleteEvents };

/** One small batch of one chore, in a transaction of its own. */
export function applyRetention(
  { db, retention, now }: { db: Database; retention: Retention; now: () => number },
  chore: RetentionChore,
  after: Bookmark | null,
): Promise<RetentionPage> {
  const sweep = { cutoff: new Date(now() - retention.recordsMs), after };
  return db.transaction(async (tx) => {
    if (chore === 'leftovers') return clearLeftovers(tx, sweep, retention, now());
    if (chore !== 'held') return DELETIONS[chore](tx, sweep);
    const { expired, next } = await failHeld(tx, sweep, new Date(now()));
    await raiseAlerts(
      tx,
      expired.map((entry) => deliveryAlert({ ...entry, lastError: entry.reason ?? null })),
    );
    return { changed: expired.length, next };
  });
}

/** The audit log and payloads share this chore, since runs of earlier versions would not replay with another. */
async function clearLeftovers(tx: Queryable, sweep: Sweep, { auditMs, payloadsMs }: Retention, now: number) {
  const { after } = sweep;
  const deleted = after ? 0 : await deleteLeftovers(tx, sweep);
  const entries = await deleteOldAuditEntries(tx, new Date(now - auditMs));
  if (entries > 0) return { changed: deleted + entries, next: after ?? START };
  if (payloadsMs === undefined) return { changed: deleted, next: null };
  const { changed, next } = await erasePayloads(
    tx,
    { cutoff: new Date(now - payloadsMs), after },
    new Date(now),
  );
  return { changed: deleted + changed, next };
}
