import { renewClaims, sweepExpiredClaims } from '../store/queue/claims.js';
import { Loop } from './loop.js';
import type { Parts } from './parts.js';

const EVERY_MS = 2000;
/** After an outage every lease has run out, and the living need time to renew theirs. */
const GRACE_MS = 3000;

/** Renews this process's claims, and frees those that nobody renews. */
export function leaseLoop({ db, workload, log }: Parts): Loop {
  let lastContact = -Infinity;
  let inContactSince = 0;

  return new Loop('lease renewal', log, async () => {
    // A sweep that an outage holds up must not judge by the time at which it finally runs.
    const renewedAt = await renewClaims(db, [...workload.taken.keys()]);
    const now = performance.now();
    if (now - lastContact > 2 * EVERY_MS) inContactSince = now;
    lastContact = now;
    const freed = now - inContactSince >= GRACE_MS ? await sweepExpiredClaims(db, renewedAt) : 0;
    if (freed > 0)
      log.warn({ deliveries: freed }, 'Deliveries that no worker holds any more are queued again');
    return { atMostMs: EVERY_MS };
  });
}
