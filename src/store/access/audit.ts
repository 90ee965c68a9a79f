import { type Actor, ENGINE, type FieldChange, type NewAuditEntry } from '../../core/audit.js';
import { newId } from '../../core/ids.js';
import type { Database, Queryable } from '../postgres/database.js';

const DELETED_AT_ONCE = 10_000;

/** `tx` is the transaction that makes the change, so that both are kept or neither is. */
export async function audit(
  tx: Queryable,
  actor: Actor,
  what: NewAuditEntry | NewAuditEntry[],
): Promise<void> {
  const entries = [what].flat();
  if (entries.length === 0) return;
  const key = actor === ENGINE ? undefined : actor;
  const column = (read: (entry: NewAuditEntry) => unknown) => entries.map(read);
  await tx.query(
    `insert into audit_entries
       (actor_role, actor_id, actor_name, id, action, subject_id, tenant, webhook_id, changes, details, reason)
     select $1::text, $2::text, $3::text, *
     from unnest($4::text[], $5::text[], $6::text[], $7::text[], $8::text[], $9::json[], $10::json[], $11::text[])`,
    [
      key?.role,
      key?.id,
      key?.name,
      column(() => newId('aud')),
      column(({ action }) => action),
      column(({ subjectId }) => subjectId),
      column(({ tenant }) => tenant),
      column(({ webhookId }) => webhookId),
      column(({ changes = [] }) => JSON.stringify(changes)),
      column(({ details = {} }) => JSON.stringify(details)),
      column(({ reason }) => reason),
    ],
  );
}

/** Makes a cancellation that an operator caused in Temporal, which does not say who that was, and logs it. */
export function cancelStopped(
  db: Database,
  cancel: (tx: Queryable) => Promise<NewAuditEntry[]>,
): Promise<void> {
  const reason = 'Its workflow was stopped in Temporal.';
  return db.transaction(async (tx) => {
    const entries = (await cancel(tx)).map((entry) => ({ ...entry, reason }));
    await audit(tx, ENGINE, entries);
  });
}

/** Who did what and when stays, with the names of the fields. Values and reasons go, since they can name a person. */
export async function eraseAuditValues(tx: Queryable, tenant: string, until: Date): Promise<void> {
  const entries = await tx.query<{ id: string; changes: FieldChange[] }>(
    `select id, changes from audit_entries
     where tenant = $1 and created_at <= $2 and (reason is not null or changes::text ~ '"(from|to)":')`,
    [tenant, until],
  );
  await tx.query(
    `update audit_entries a set changes = erased.changes, reason = null
     from unnest($1::text[], $2::json[]) erased(id, changes) where a.id = erased.id`,
    [
      entries.map(({ id }) => id),
      entries.map(({ changes }) => JSON.stringify(changes.map(({ field }) => ({ field })))),
    ],
  );
}

/** One batch. Returns how many went. */
export async function deleteOldAuditEntries(tx: Queryable, cutoff: Date): Promise<number> {
  const deleted = await tx.query(
    `delete from audit_entries where id = any(array(
       select id from audit_entries where created_at < $1 order by created_at limit ${DELETED_AT_ONCE}))
     returning 1`,
    [cutoff],
  );
  return deleted.length;
}
