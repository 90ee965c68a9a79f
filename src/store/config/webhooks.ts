import type { Scope } from '../../core/access.js';
import type {
  Credentials,
  Subscriber,
  Webhook,
  WebhookHealth,
  WebhookOptions,
  WebhookStatus,
} from '../../core/webhook.js';
import { only, type Queryable } from '../postgres/database.js';
import { Conditions, mapPage, type PageRequest, readPage } from '../postgres/paging.js';
import { andContains } from '../postgres/text-match.js';
import { announce } from '../postgres/watch.js';
import { ProfileKeyStore } from '../secrets/profile-keys.js';
import type { Vault } from '../secrets/vault.js';
import { TENANT_LINE } from './tenants.js';
import { JUST_NOW, writeWebhooks } from './webhook-rows.js';

type Row = Omit<Webhook, 'credentials'> & { credentials: string };

const HEALTH = `coalesce(s.health, 'UNKNOWN')`;

const SELECT = `select w.*, s.last_status as last_delivery_status, ${HEALTH} as health, s.failing_since, s.last_error,
    s.last_error_at, s.resting_until
  from webhooks w left join webhook_health s on s.webhook_id = w.id`;

const visibleTo = (scope: Scope) =>
  new Conditions().and(`w.status <> 'DELETED'`).and('w.tenant = ?', scope.tenant);

interface InTenant {
  tenant: string;
  value: string;
}

export interface WebhookQuery extends PageRequest {
  tenant?: string;
  status?: WebhookStatus;
  profile?: string;
  externalId?: string;
  health?: WebhookHealth;
  search?: string;
}

/** The webhooks table, with credentials encrypted on the way in and opened on the way out. */
export class WebhookStore {
  readonly profileKeys: ProfileKeyStore;

  constructor(private readonly vault: Vault) {
    this.profileKeys = new ProfileKeyStore(vault);
  }

  async find(db: Queryable, scope: Scope, id: string): Promise<Webhook | undefined> {
    const where = visibleTo(scope).and('w.id = ?', id);
    const [row] = await db.query<Row>(`${SELECT} where ${where}`, where.values);
    return row && this.open(row);
  }

  /** Answers in the order asked, with an Error for one whose credentials will not open. */
  async findEach(db: Queryable, ids: string[]): Promise<(Webhook | undefined | Error)[]> {
    if (ids.length === 0) return [];
    const rows = await db.query<Row>(`${SELECT} where w.id = any($1) and w.status <> 'DELETED'`, [ids]);
    const byId = new Map(rows.map((row) => [row.id, row]));
    return ids.map((id) => {
      const row = byId.get(id);
      try {
        return row && this.open(row);
      } catch (error) {
        return error as Error;
      }
    });
  }

  /** Those with one of these external ids, and those that have none and one of these URLs. */
  async findNamed(db: Queryable, { externalIds, urls }: Record<'externalIds' | 'urls', InTenant[]>) {
    const find = (wanted: InTenant[], condition: string) =>
      wanted.length === 0
        ? []
        : db.query<Row>(
            `select found.* from (select distinct * from unnest($1::text[], $2::text[]) pair(tenant, value)) wanted,
               lateral (${SELECT} where ${condition} and w.status <> 'DELETED' offset 0) found
             order by found.seq desc`,
            [wanted.map(({ tenant }) => tenant), wanted.map(({ value }) => value)],
          );
    const rows = await Promise.all([
      find(externalIds, 'w.external_id = wanted.value and w.tenant = wanted.tenant'),
      find(urls, 'md5(w.url) = md5(wanted.value) and w.tenant = wanted.tenant and w.external_id is null'),
    ]);
    return rows.flat().map((row) => this.open(row));
  }

  async list(db: Queryable, scope: Scope, query: WebhookQuery) {
    const where = visibleTo(scope)
      .and('w.tenant = ?', query.tenant)
      .and('w.status = ?', query.status)
      .and('w.profile = ?', query.profile)
      .and('w.external_id = ?', query.externalId)
      .and(query.health === 'UNKNOWN' ? `${HEALTH} = ?` : 's.health = ?', query.health);
    andContains(where, ['w.id', 'w.url', `(w.options->>'description')`], query.search);
    return mapPage(await readPage<Row>(db, { select: SELECT, table: 'w', where }, query), (row) =>
      this.open(row),
    );
  }

  async save(tx: Queryable, webhook: Webhook): Promise<Webhook> {
    return { ...webhook, ...only(await this.saveAll(tx, [webhook])) };
  }

  saveAll(tx: Queryable, webhooks: Webhook[]) {
    return writeWebhooks(tx, this.vault, webhooks);
  }

  private open(row: Row): Webhook {
    return { ...row, credentials: this.vault.open<Credentials>(row.id, row.credentials) };
  }
}

export type ListedSubscriber = Subscriber & { seq: number };

const SUBSCRIBER = 'w.id, w.seq, w.tenant, w.status, w.events, w.filter';
const SUBSCRIBES = `w.status <> 'DELETED' and (w.tenant = $1 or w.include_descendants)`;

/** The tenant's own webhooks, and those of its ancestors that include descendants. */
export function subscribersOf(db: Queryable, tenant: string): Promise<ListedSubscriber[]> {
  return db.query<ListedSubscriber>(
    `${TENANT_LINE} select ${SUBSCRIBER} from line join webhooks w on w.tenant = line.id
     where ${SUBSCRIBES} order by w.seq`,
    [tenant],
  );
}

/** The same of a few webhooks, in no order, without reading the tenant's others. */
export function subscribersAmong(db: Queryable, tenant: string, ids: string[]): Promise<ListedSubscriber[]> {
  return db.query<ListedSubscriber>(
    `${TENANT_LINE} select ${SUBSCRIBER}
     from unnest($2::text[]) wanted(id), lateral (select * from webhooks where id = wanted.id offset 0) w
     where w.tenant = any(array(select id from line)) and ${SUBSCRIBES}`,
    [tenant, ids],
  );
}

export async function holderOfExternalId(db: Queryable, { tenant, externalId }: Webhook) {
  const [holder] = await db.query<{ webhookId: string }>(
    'select id as webhook_id from webhooks where external_id = $1 and tenant = $2',
    [externalId, tenant],
  );
  return holder?.webhookId;
}

export function activeSubscriptions(db: Queryable, { tenant, profile }: Pick<Webhook, 'tenant' | 'profile'>) {
  return db.query<Pick<Webhook, 'id' | 'events'>>(
    `select id, events from webhooks where tenant = $1 and profile = $2 and status = 'ACTIVE'`,
    [tenant, profile],
  );
}

/** Deleted webhooks count, or deleting one and adding it again would lift its limits. */
export function privacySettingsOf(db: Queryable, tenant: string) {
  return db.query<Pick<Webhook, 'profile'> & Pick<WebhookOptions, 'fields' | 'redact'>>(
    `select distinct profile, options->>'fields' as fields, (options->'redact')::jsonb as redact
     from webhooks where tenant = $1`,
    [tenant],
  );
}

type AnyWebhook = Pick<Webhook, 'id' | 'tenant' | 'profile' | 'url'> & {
  /** Its place in the order of creation. */
  seq: number;
  description: string | null;
  deleted: boolean;
};

/** Deleted ones too, since their deliveries are still listed. */
export function findAnyWebhooks(db: Queryable, scope: Scope, ids: string[]): Promise<AnyWebhook[]> {
  return db.query<AnyWebhook>(
    `select id, seq, tenant, profile, url, options->>'description' as description, status = 'DELETED' as deleted
     from webhooks where id = any($1::text[]) and tenant = coalesce($2, tenant) order by seq`,
    [ids, scope.tenant],
  );
}

export const findAnyWebhook = async (db: Queryable, scope: Scope, id: string) =>
  (await findAnyWebhooks(db, scope, [id]))[0];

/** The row stays for the history's sake. Its credentials, and the operator's names for it, do not. */
export async function markWebhookDeleted(tx: Queryable, id: string): Promise<void> {
  await tx.query(
    `update webhooks set status = 'DELETED', credentials = null, external_id = null, metadata = '{}' where id = $1`,
    [id],
  );
  await announce(tx, { ready: [], webhookIds: [id] });
}

/** Only an active webhook fails, so that it happens, and is announced, once. */
export async function markWebhookFailed(tx: Queryable, id: string, reason: string) {
  const rows = await tx.query<Pick<Webhook, 'id' | 'tenant' | 'profile' | 'statusReason'>>(
    `update webhooks set status = 'FAILED', status_reason = $2, updated_at = ${JUST_NOW}
     where id = $1 and status = 'ACTIVE'
     returning id, tenant, profile, status_reason`,
    [id, reason],
  );
  return rows[0];
}
