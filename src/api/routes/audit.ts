import type { z } from 'zod';
import type { Principal } from '../../core/access.js';
import { type AuditEntry, listAuditEntries } from '../../store/access/audit-entries.js';
import { mapPage } from '../../store/postgres/paging.js';
import { READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { auditEntrySchema, auditQuery } from '../schemas/audit.js';
import { pageOf } from '../schemas/common.js';

const UNNAMED = { id: null, name: null, role: null };

function actorView({ actorRole: role, actorId: id, actorName: name }: AuditEntry, reader: Principal) {
  if (role === null) return { type: 'engine', ...UNNAMED };
  // A session's name is the operator's note on it.
  if (role === 'portal') return { type: 'portal', id, name: reader.role === 'portal' ? null : name, role };
  return { type: 'key', ...(reader.role === 'portal' ? UNNAMED : { id, name, role }) };
}

function entryView(entry: AuditEntry, reader: Principal): z.input<typeof auditEntrySchema> {
  return {
    ...entry,
    createdAt: entry.createdAt.toISOString(),
    actor: actorView(entry, reader),
    subject: { type: entry.action.slice(0, entry.action.indexOf('.')), id: entry.subjectId },
  };
}

export const auditRoutes: Routes = async (app, { db }) => {
  app.get(
    '/v1/audit-entries',
    {
      config: READERS,
      schema: {
        tags: ['Audit'],
        operationId: 'listAuditEntries',
        summary: 'List who changed, resent or erased what, newest first',
        querystring: auditQuery,
        response: { 200: pageOf(auditEntrySchema) },
      },
    },
    async ({ caller, query }) =>
      mapPage(await listAuditEntries(db, caller, query), (entry) => entryView(entry, caller)),
  );
};
