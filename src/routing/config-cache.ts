import { LRUCache } from 'lru-cache';
import { Batcher } from '../core/batcher.js';
import { compileDataSchema } from '../core/data-schema.js';
import type { Webhook } from '../core/webhook.js';
import { findEventType } from '../store/config/event-types.js';
import { changesSince } from '../store/config/webhook-changes.js';
import type { WebhookStore } from '../store/config/webhooks.js';
import type { Database } from '../store/postgres/database.js';
import { type Destination, destinationOf } from './destination.js';
import { Memo } from './memo.js';
import { requireProfile } from './profiles.js';
import { SubscriberLists } from './subscriber-lists.js';

type Validator = ReturnType<typeof compileDataSchema>;

/**
 * What publishing and sending need to know of webhooks, tenants, profiles and event types. Callers pass on the
 * version that they have just read, so a change that was acknowledged before then is always seen.
 */
export class ConfigCache {
  private version = 0;
  private lastHeard = 0;
  private catchingUp: Promise<void> | undefined;
  private readonly compiled = new LRUCache<string, Validator>({
    max: 500,
    memoMethod: (schema) => compileDataSchema(JSON.parse(schema)),
  });
  private readonly webhookLoader: Batcher<string, Webhook | undefined>;
  private readonly profiles = this.memo((name) =>
    Promise.all([requireProfile(this.db, name), this.webhooks.profileKeys.privateKeyOf(this.db, name)]),
  );

  readonly subscribers: SubscriberLists;

  readonly validators = this.memo<Validator | undefined>(async (type) => {
    const schema = (await findEventType(this.db, type))?.schema ?? null;
    return schema === null ? undefined : this.compiled.memo(JSON.stringify(schema));
  });

  /** Undefined for a deleted webhook. */
  readonly destinations = this.memo<Destination | undefined>(async (id) => {
    const webhook = await this.webhookLoader.add(id);
    return webhook && destinationOf(webhook, ...(await this.profiles.get(webhook.profile)));
  });

  constructor(
    private readonly db: Database,
    private readonly webhooks: WebhookStore,
  ) {
    this.subscribers = new SubscriberLists(() => this.catchingUp, db);
    this.webhookLoader = new Batcher((ids) => webhooks.findEach(db, ids));
  }

  /** What it answers from now on is at least as new as this version. */
  get known(): number {
    return this.catchingUp ? this.lastHeard : this.version;
  }

  sync(version: number): void {
    if (version === this.known) return;
    this.lastHeard = version;
    const catchingUp = Promise.resolve(this.catchingUp).then(async () => {
      if (version !== this.version) await this.catchUp();
      if (this.catchingUp === catchingUp) this.catchingUp = undefined;
    });
    this.catchingUp = catchingUp;
  }

  /** For when the database may have gone back in time, as after a failover, and used a version twice. */
  clear(): void {
    for (const memo of [this.profiles, this.subscribers, this.validators, this.destinations]) memo.clear();
  }

  private async catchUp(): Promise<void> {
    const news = await changesSince(this.db, this.version).catch(() => undefined);
    this.version = news?.version ?? 0;
    if (!news?.changes) return this.clear();
    for (const { webhookIds, tenants } of news.changes) {
      for (const id of webhookIds) this.destinations.forget(id);
      for (const tenant of tenants) this.subscribers.noteChanged(tenant, webhookIds);
    }
  }

  private memo<Value>(load: (key: string) => Promise<Value>): Memo<Value> {
    return new Memo(() => this.catchingUp, load);
  }
}
