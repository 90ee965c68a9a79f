import type { Bookmark, RetentionChore, RetentionPage } from '../core/workflow-contract.js';
import { deliveryAlert, raiseAlerts } from '../routing/own-events.js';
import type { Database } from '../store/database.js';
import { deleteDeliveries, deleteEvents, deleteLeftovers, failHeld } from '../store/retention.js';

const DELETIONS = { deliveries: deleteDeliveries, events: deleteEvents, leftovers: deleteLeftovers };

/** One small batch of one chore, in a transaction of its own. */
export function applyRetention(
  { db, retentionMs, now }: { db: Database; retentionMs: number; now: () => number },
  chore: RetentionChore,
  after: Bookmark | null,
): Promise<RetentionPage> {
  const sweep = { cutoff: new Date(now() - retentionMs), after };
  return db.transaction(async (tx) => {
    if (chore !== 'held') return DELETIONS[chore](tx, sweep);
    const { expired, next } = await failHeld(tx, sweep, new Date(now()));
    await raiseAlerts(tx, expired.map(deliveryAlert));
    return { changed: expired.length, next };
  });
}
