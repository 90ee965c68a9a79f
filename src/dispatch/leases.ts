import { moveQueued } from '../store/queue/entries.js';
import { renewLeases } from '../store/queue/gate.js';
import type { Courier } from './courier.js';
import { needsRenewal } from './job.js';
import { Loop } from './loop.js';
import type { Parts } from './parts.js';

const EVERY_MS = 2000;
/** After an outage every lease has run out, and the living need time to renew theirs. */
const GRACE_MS = 3000;

/** Renews this process's leases, and frees those that nobody renews. */
export function leaseLoop({ db, log, now }: Parts, { inHand }: Courier): Loop {
  let lastContact = -Infinity;
  let inContactSince = 0;

  return new Loop('lease renewal', log, async () => {
    const held = [...inHand].filter(needsRenewal).map(({ entry }) => entry);
    const lapsed = await renewLeases(db, held);
    const contact = performance.now();
    if (contact - lastContact > 2 * EVERY_MS) inContactSince = contact;
    lastContact = contact;
    if (lapsed.length === 0 || contact - inContactSince < GRACE_MS) return { atMostMs: EVERY_MS };
    const freed = await db.transaction((tx) =>
      moveQueued(
        tx,
        lapsed,
        (moves, entry) => entry.leaseHasLapsed && moves.make('release', entry, new Date(now())),
      ),
    );
    if (freed.length > 0)
      log.warn({ deliveries: freed.length }, 'Deliveries that no worker holds any more are queued again');
    return { atMostMs: 0 };
  });
}
