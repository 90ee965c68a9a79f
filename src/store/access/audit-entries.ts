import type { Role, Scope } from '../../core/access.js';
import type { FieldChange } from '../../core/audit.js';
import type { Queryable } from '../postgres/database.js';
import { Conditions, type PageRequest, readPage } from '../postgres/paging.js';

export interface AuditEntry {
  id: string;
  createdAt: Date;
  actorRole: Role | null;
  actorId: string | null;
  actorName: string | null;
  action: string;
  subjectId: string;
  tenant: string | null;
  webhookId: string | null;
  changes: FieldChange[];
  details: Record<string, unknown>;
  reason: string | null;
}

export interface AuditQuery extends PageRequest {
  tenant?: string;
  webhookId?: string;
  action?: string;
  subjectId?: string;
  actorId?: string;
}

const SELECT = `select id, seq, created_at, actor_role, actor_id, actor_name, action, subject_id, tenant, webhook_id,
  changes, details, reason from audit_entries`;

/** A portal token reads what was done to its tenant's webhooks and deliveries. Only an admin reads of keys and sessions. */
export function listAuditEntries(db: Queryable, reader: Scope & { role: Role }, query: AuditQuery) {
  const where = new Conditions()
    .and('tenant = ? and webhook_id is not null', reader.tenant)
    .and('tenant = ?', query.tenant)
    .and('webhook_id = ?', query.webhookId)
    .and('action = ?', query.action)
    .and('subject_id = ?', query.subjectId)
    .and('actor_id = ?', query.actorId);
  if (reader.role !== 'admin') where.and(`split_part(action, '.', 1) not in ('key', 'portal_session')`);
  // Or the filter would tell it which changes one key made.
  if (reader.role === 'portal' && query.actorId !== undefined) where.and(`actor_role = 'portal'`);
  return readPage<AuditEntry>(db, { select: SELECT, table: 'audit_entries', where }, query);
}
