import type { Scope } from '../../core/access.js';
import type { Queryable } from '../postgres/database.js';
import { Conditions } from '../postgres/paging.js';

export interface WebhookName {
  id: string;
  description: string | null;
  url: string;
  deleted: boolean;
}

/** Deleted webhooks too, since their deliveries are still listed. */
export function namesOfWebhooks(db: Queryable, scope: Scope, ids: string[]): Promise<WebhookName[]> {
  const where = new Conditions().and('id = any(?::text[])', ids).and('tenant = ?', scope.tenant);
  return db.query<WebhookName>(
    `select id, options->>'description' as description, url, status = 'DELETED' as deleted
     from webhooks where ${where} order by seq`,
    where.values,
  );
}
