import type { Principal } from '../core/access.js';
import { newId } from '../core/ids.js';
import { found } from '../core/problems.js';
import { audit, eraseAuditValues } from '../store/access/audit.js';
import { findTenant } from '../store/config/tenants.js';
import { findEvent } from '../store/history/events.js';
import type { Database } from '../store/postgres/database.js';
import { eraseEvents } from '../store/retention/erasure.js';
import { createErasure } from '../store/retention/erasures.js';

/** A repeat changes nothing, and answers with the time of the first. */
export async function eraseEvent(db: Database, caller: Principal, id: string, reason?: string) {
  const { id: eventId, tenant } = found(await findEvent(db, caller, id), 'event');
  return db.transaction(async (tx) => {
    const { erased, cancelled } = await eraseEvents(tx, [eventId]);
    if (erased > 0) {
      await audit(tx, caller, {
        action: 'event.erased',
        subjectId: eventId,
        tenant,
        details: { cancelled },
        reason,
      });
    }
    return {
      eventId,
      erasedAt: found((await findEvent(tx, caller, eventId))?.erasedAt ?? undefined, 'event'),
      cancelled,
    };
  });
}

/** A worker finds the row and starts its workflow, so this works while Temporal is away. */
export function startErasure(db: Database, caller: Principal, tenant: string, reason?: string) {
  return db.transaction(async (tx) => {
    const erasure = await createErasure(tx, newId('era'), tenant);
    // An event can name a tenant that has no row.
    if (erasure.total === 0) found(await findTenant(tx, caller, tenant), 'tenant');
    await eraseAuditValues(tx, tenant, erasure.createdAt);
    const details = { erasureId: erasure.id, total: erasure.total };
    await audit(tx, caller, { action: 'tenant.erased', subjectId: tenant, tenant, details, reason });
    return erasure;
  });
}
