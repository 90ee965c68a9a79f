import { randomUUID } from 'node:crypto';
import { HookwrightError } from './error.js';
import { jsonText, jsonTextWith, memberText } from './json-text.js';
import { v1, withQuery } from './paths.js';
import { type Call, type ClientOptions, Transport } from './transport.js';
import type * as Api from './types.js';

export interface PublishOptions {
  /** The default is a new one for each call, which its retries share. */
  idempotencyKey?: string;
  /** W3C trace context, so that the deliveries join your trace. */
  traceparent?: string;
}

type StoredReceipt = Omit<Api.Receipt, 'repeated'>;

const eventText = (event: Api.NewEvent | string) =>
  typeof event === 'string' ? jsonText(event, 'The event') : jsonTextWith(event, 'data');

/** Methods are named after the operations in /openapi.json, but for `publish`. */
export class Hookwright {
  private readonly transport: Transport;

  constructor(options: ClientOptions = {}) {
    this.transport = new Transport(options);
  }

  /** Resolves once the event is committed. `data`, or the whole event, may be JSON text. */
  async publish(event: Api.NewEvent | string, options: PublishOptions = {}): Promise<Api.Receipt> {
    const { status, body } = await this.sendKeyed<StoredReceipt>(v1`/events`, eventText(event), options);
    return { ...body, repeated: status === 200 };
  }

  /** Up to 1,000 events, all or none. */
  async publishBatch(
    events: (Api.NewEvent | string)[],
    options: PublishOptions = {},
  ): Promise<Api.Receipt[]> {
    const text = `{"events":[${events.map(eventText).join(',')}]}`;
    const { status, body } = await this.sendKeyed<{ data: StoredReceipt[] }>(
      v1`/events/batches`,
      text,
      options,
    );
    // What one request stores has one time, later than that of anything stored before.
    const storedAt =
      status === 200
        ? undefined
        : body.data
            .map(({ createdAt }) => createdAt)
            .sort()
            .at(-1);
    const seen = new Set<string>();
    return body.data.map((receipt) => {
      const repeated = receipt.createdAt !== storedAt || seen.has(receipt.id);
      seen.add(receipt.id);
      return { ...receipt, repeated };
    });
  }

  /** With `raw`, `data` is the text that was published. */
  getEvent(id: string, options: { raw: true }): Promise<Api.RawEventDetail>;
  getEvent(id: string, options?: { raw?: false }): Promise<Api.EventDetail>;
  async getEvent(id: string, { raw = false } = {}): Promise<Api.EventDetail | Api.RawEventDetail> {
    const call: Call = { method: 'GET', path: v1`/events/${id}`, repeatable: true };
    const { body, text } = await this.transport.send<Api.EventDetail>(call);
    return raw ? { ...body, data: memberText(text, 'data') } : body;
  }
  listEvents = (query?: Api.EventQuery) => this.list<Api.Event>(v1`/events`, query);
  listEventWebhooks = (id: string, query?: Api.EventWebhookQuery) =>
    this.list<Api.EventWebhook>(v1`/events/${id}/webhooks`, query);
  recoverEvent = (id: string, webhookId: string) =>
    this.postOnce<Api.Delivery>(v1`/events/${id}/deliveries`, { webhookId });

  listDeliveries = (query?: Api.DeliveryQuery) => this.list<Api.Delivery>(v1`/deliveries`, query);
  getDelivery = (id: string) => this.get<Api.DeliveryDetail>(v1`/deliveries/${id}`);
  getDeliveryRequest = (id: string) => this.get<Api.DeliveryRequest>(v1`/deliveries/${id}/request`);
  getDeliverySchedule = (id: string) => this.get<Api.DeliverySchedule>(v1`/deliveries/${id}/schedule`);
  getStats = (query: Api.StatsQuery = {}) => this.get<Api.Stats>(withQuery(v1`/stats`, query));
  resendDelivery = (id: string) => this.postOnce<Api.Delivery>(v1`/deliveries/${id}/resends`);
  cancelDelivery = (id: string) => this.call<Api.Delivery>('POST', v1`/deliveries/${id}/cancellations`);
  /** Up to 250. The results are in the order of the ids, and a refused one does not stop the others. */
  resendDeliveries = async (ids: string[]) =>
    (await this.postOnce<{ data: Api.DeliveryResult[] }>(v1`/deliveries/resends`, { ids })).data;
  cancelDeliveries = (ids: string[]) =>
    this.postMany<Api.DeliveryResult>(v1`/deliveries/cancellations`, { ids });
  /** CSV of any length. */
  exportDeliveries = async (
    query: Omit<Api.DeliveryQuery, 'limit' | 'cursor'> = {},
  ): Promise<ReadableStream<Uint8Array>> => {
    const path = withQuery(v1`/deliveries/export`, query);
    const call: Call = { method: 'GET', path, repeatable: true, streamed: 'text/csv' };
    return (await this.transport.send<ReadableStream<Uint8Array>>(call)).body;
  };

  createWebhook = async (webhook: Api.NewWebhook, options: Pick<PublishOptions, 'idempotencyKey'> = {}) =>
    (await this.sendKeyed<Api.WebhookWithSecret>(v1`/webhooks`, jsonText(webhook, 'The body'), options)).body;
  /** Up to 250. The results are in the order of the rows, and a refused row does not stop the others. */
  importWebhooks = (webhooks: Api.ImportedWebhook[], options: Api.ImportOptions = {}) =>
    this.postMany<Api.ImportResult>(v1`/webhooks/imports`, { webhooks, ...options });
  pauseWebhooks = (ids: string[], pause?: Api.Pause) =>
    this.postMany<Api.StatusResult>(v1`/webhooks/pauses`, { ids, reason: pause?.reason });
  activateWebhooks = (ids: string[]) => this.postMany<Api.StatusResult>(v1`/webhooks/activations`, { ids });
  listWebhooks = (query?: Api.WebhookQuery) => this.list<Api.Webhook>(v1`/webhooks`, query);
  getWebhook = (id: string) => this.get<Api.Webhook>(v1`/webhooks/${id}`);
  getWebhookNames = (ids: string[]) =>
    this.get<Api.WebhookNames>(withQuery(v1`/webhook-names`, { ids: ids.join(',') }));
  changeWebhook = (id: string, change: Api.WebhookChange) =>
    this.call<Api.Webhook>('PATCH', v1`/webhooks/${id}`, change);
  deleteWebhook = (id: string) => this.call<void>('DELETE', v1`/webhooks/${id}`);
  pauseWebhook = (id: string, pause?: Api.Pause) =>
    this.call<Api.Webhook>('POST', v1`/webhooks/${id}/pauses`, { reason: pause?.reason });
  activateWebhook = (id: string) => this.call<Api.Webhook>('POST', v1`/webhooks/${id}/activations`);
  rotateSecret = (id: string, rotation?: Api.Rotation) =>
    this.postOnce<Api.WebhookWithSecret>(v1`/webhooks/${id}/secret-rotations`, rotation);
  /** With a `type`, a sample of it. `data` may be JSON text, which is sent as it is. */
  testWebhook = (id: string, sample?: { type?: string; data?: Api.Json }) =>
    this.postOnce<Api.Delivery>(v1`/webhooks/${id}/deliveries`, sample && jsonTextWith(sample, 'data'));
  listWebhookDeliveries = (id: string, query?: Omit<Api.DeliveryQuery, 'webhookId'>) =>
    this.list<Api.Delivery>(v1`/webhooks/${id}/deliveries`, query);
  startRecovery = (webhookId: string, span: Api.NewRecovery) =>
    this.postOnce<Api.Recovery>(v1`/webhooks/${webhookId}/recoveries`, span);
  getRecovery = (webhookId: string, id: string) =>
    this.get<Api.Recovery>(v1`/webhooks/${webhookId}/recoveries/${id}`);

  putTenant = (id: string, change?: Api.TenantChange) =>
    this.call<Api.Tenant>('PUT', v1`/tenants/${id}`, change);
  listTenants = (query?: Api.PageQuery & { search?: string }) => this.list<Api.Tenant>(v1`/tenants`, query);
  getTenant = (id: string) => this.get<Api.Tenant>(v1`/tenants/${id}`);
  createPortalSession = (tenant: string, session?: Api.NewPortalSession) =>
    this.postOnce<Api.PortalSession>(v1`/tenants/${tenant}/portal-sessions`, session);
  listPortalSessions = (tenant: string, query?: Api.PageQuery) =>
    this.list<Api.LivePortalSession>(v1`/tenants/${tenant}/portal-sessions`, query);
  revokePortalSessions = (tenant: string) =>
    this.call<void>('DELETE', v1`/tenants/${tenant}/portal-sessions`);

  eraseEvent = (id: string, erasure?: Api.NewErasure) =>
    this.call<Api.EventErasure>('POST', v1`/events/${id}/erasures`, erasure);
  eraseTenant = (id: string, erasure?: Api.NewErasure) =>
    this.postOnce<Api.TenantErasure>(v1`/tenants/${id}/erasures`, erasure);
  listTenantErasures = (tenant: string, query?: Api.PageQuery) =>
    this.list<Api.TenantErasure>(v1`/tenants/${tenant}/erasures`, query);
  getTenantErasure = (tenant: string, id: string) =>
    this.get<Api.TenantErasure>(v1`/tenants/${tenant}/erasures/${id}`);

  createApiKey = (key: Api.NewApiKey) => this.postOnce<Api.ApiKeyWithSecret>(v1`/api-keys`, key);
  listApiKeys = (query?: Api.PageQuery) => this.list<Api.ApiKey>(v1`/api-keys`, query);
  deleteApiKey = (id: string) => this.call<void>('DELETE', v1`/api-keys/${id}`);
  getCaller = () => this.get<Api.Caller>(v1`/me`);
  listAuditEntries = (query?: Api.AuditQuery) => this.list<Api.AuditEntry>(v1`/audit-entries`, query);

  listProfiles = (query?: Api.PageQuery) => this.list<Api.Profile>(v1`/profiles`, query);
  getProfile = (name: string) => this.get<Api.Profile>(v1`/profiles/${name}`);
  previewProfile = (name: string) => this.get<Api.ProfilePreview>(v1`/profiles/${name}/preview`);
  getProfileSnippet = (name: string, query: Api.SnippetQuery = {}) =>
    this.get<Api.ProfileSnippet>(withQuery(v1`/profiles/${name}/snippet`, query));
  putProfile = (name: string, profile: Api.ProfileChange) =>
    this.call<Api.Profile>('PUT', v1`/profiles/${name}`, profile);
  deleteProfile = (name: string) => this.call<void>('DELETE', v1`/profiles/${name}`);

  listEventTypes = (query?: Api.PageQuery) => this.list<Api.EventType>(v1`/event-types`, query);
  getEventType = (type: string) => this.get<Api.EventType>(v1`/event-types/${type}`);
  putEventType = (type: string, change: Api.EventTypeChange = {}) =>
    this.call<Api.EventType>('PUT', v1`/event-types/${type}`, jsonTextWith(change, 'example'));
  deleteEventType = (type: string) => this.call<void>('DELETE', v1`/event-types/${type}`);
  listCatalogs = (query?: Api.PageQuery) => this.list<Api.Catalog>(v1`/catalogs`, query);
  importCatalog = (name: string) => this.call<Api.CatalogImport>('POST', v1`/catalogs/${name}/imports`);

  private async call<Body>(method: Call['method'], path: string, fields?: Api.Json, repeatable = true) {
    const body = fields === undefined ? undefined : jsonText(fields, 'The body');
    return (await this.transport.send<Body>({ method, path, body, repeatable })).body;
  }

  private get<Body>(path: string): Promise<Body> {
    return this.call<Body>('GET', path);
  }

  /** For what would happen twice if it were sent twice. */
  private postOnce<Body>(path: string, fields?: Api.Json): Promise<Body> {
    return this.call<Body>('POST', path, fields, false);
  }

  private async postMany<Result>(path: string, fields: object): Promise<Result[]> {
    return (await this.call<{ data: Result[] }>('POST', path, fields)).data;
  }

  private async sendKeyed<Body>(path: string, body: string, options: PublishOptions) {
    const { idempotencyKey = randomUUID(), traceparent } = options;
    const headers = { 'idempotency-key': idempotencyKey, ...(traceparent && { traceparent }) };
    try {
      return await this.transport.send<Body>({ method: 'POST', path, body, headers, repeatable: true });
    } catch (error) {
      if (error instanceof HookwrightError) error.idempotencyKey = idempotencyKey;
      throw error;
    }
  }

  private list<Item>(path: string, query: object = {}): Api.Listing<Item> {
    const read = (more = {}) => this.get<Api.Page<Item>>(withQuery(path, { ...query, ...more }));
    const first = read();
    // Its failure belongs to whoever awaits or iterates it, which may be later.
    first.catch(() => {});
    async function* pages() {
      for (let page = await first; ; page = await read({ cursor: page.nextCursor })) {
        yield page;
        if (!page.nextCursor) return;
      }
    }
    return Object.assign(first, {
      pages,
      async *[Symbol.asyncIterator]() {
        for await (const page of pages()) yield* page.data;
      },
    });
  }
}
