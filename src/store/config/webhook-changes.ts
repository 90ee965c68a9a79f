import type { Webhook } from '../../core/webhook.js';
import { type Database, only, type Queryable } from '../postgres/database.js';
import { changeConfig } from './version.js';

/** A process that is further behind than this forgets all that it has cached. */
const KEPT_VERSIONS = 200;
/** The same follows a change that reaches more tenants than this. */
const MOST_TENANTS = 1000;

const CURRENT = '(select version from config_version)';

export interface WebhookChanges {
  webhookIds: string[];
  tenants: string[];
}

/** A change to nothing but webhooks, which leaves the rest of every process's cache in place. */
export function changeWebhooks<Result>(
  db: Database,
  change: (tx: Queryable) => Promise<Result>,
): Promise<Result> {
  return changeConfig(db, async (tx) => {
    await tx.query(
      `with forgotten as (delete from webhook_changes where version <= ${CURRENT} - ${KEPT_VERSIONS})
       insert into webhook_changes values (${CURRENT}, '{}', '{}')`,
    );
    return change(tx);
  });
}

export function noteChanged(tx: Queryable, webhooks: Webhook[]): Promise<unknown> {
  return Promise.all([
    tx.query(
      `with recursive tree(id) as (
         select unnest($2::text[]) union
         select child.id from tree, lateral (select id from tenants where parent = tree.id offset 0) child)
       update webhook_changes set webhook_ids = webhook_ids || $1::text[],
         tenants = tenants || array(select id from tree limit ${MOST_TENANTS + 1})
       where version = ${CURRENT}`,
      [webhooks.map(({ id }) => id), webhooks.map(({ tenant }) => tenant)],
    ),
    tx.query(
      `delete from webhook_changes where version = ${CURRENT} and cardinality(tenants) > ${MOST_TENANTS}`,
    ),
  ]);
}

/** The current version, and what led to it. Without `changes`, anything may have changed. */
export async function changesSince(
  db: Queryable,
  known: number,
): Promise<{ version: number; changes?: WebhookChanges[] }> {
  const { version, changes } = only(
    await db.query<{ version: number; changes: WebhookChanges[] }>(
      `select version, array(
         select json_build_object('webhookIds', webhook_ids, 'tenants', tenants) from webhook_changes
         where version > $1 and version <= c.version) as changes
       from config_version c`,
      [known],
    ),
  );
  return changes.length === version - known ? { version, changes } : { version };
}
