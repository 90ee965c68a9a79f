import type { Scope } from '../core/access.js';
import type { PayloadView } from '../store/history/payloads.js';
import type { Queryable } from '../store/postgres/database.js';
import { pathsHiddenFrom } from '../webhooks/portal-limits.js';

export async function payloadViewOf(db: Queryable, { tenant }: Scope): Promise<PayloadView> {
  return { tenant, hiddenPaths: tenant === null ? [] : await pathsHiddenFrom(db, tenant) };
}
