import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { TRIGGERS, type Trigger } from '../../core/delivery.js';
import { codeOf, messageOf } from '../../core/errors.js';
import type { Queryable } from './database.js';
import { CONNECTION_OPTIONS, pinSession } from './session.js';
import { READ_ONLY, TOO_MANY_CONNECTIONS } from './sql-states.js';

/** Where one of a webhook's queues starts: it has one for each trigger. Nothing ready in it has a lower `seq`. */
export interface QueueHead {
  webhookId: string;
  trigger: Trigger;
  seq: number;
}

/** SQL expressions that tell every process at commit. */
export const ANNOUNCE_TIMER = `pg_notify('hookwright_timer', '')`;
export const ANNOUNCE_WAKE_UP = `pg_notify('hookwright_wake_up', '')`;
export const ANNOUNCE_CONFIG = `pg_notify('hookwright_config', version::text)`;

const CHANNELS = ['hookwright_work', 'hookwright_wake_up', 'hookwright_timer', 'hookwright_config'];

export interface News {
  ready: QueueHead[];
  /** Something new waits on the shared timer. */
  timer?: boolean;
  /** Webhooks whose status or limits have changed. */
  webhookIds?: string[];
}

export async function announce(
  tx: Queryable,
  { ready, timer = false, webhookIds = [] }: News,
): Promise<void> {
  const heads = new Map<string, number>();
  for (const { webhookId, trigger, seq } of ready) {
    const queue = `${webhookId} ${trigger}`;
    heads.set(queue, Math.min(seq, heads.get(queue) ?? seq));
  }
  const payloads = [...webhookIds, ...[...heads].map((head) => head.join(' '))];
  if (payloads.length === 0 && !timer) return;
  await tx.query(
    `select count(pg_notify('hookwright_work', payload)), case when $2 then ${ANNOUNCE_TIMER} end
     from unnest($1::text[]) payload`,
    [payloads, timer],
  );
}

const PING_EVERY_MS = 1000;
const PING_TIMEOUT_MS = 3000;
const RECONNECT_MS = 200;

/** Notifications reach the whole database, so each may be about another installation, and is only a hint. */
interface WatchEvents {
  ready: [head: QueueHead];
  webhookChanged: [webhookId: string];
  wakeUp: [];
  timer: [];
  /** Notifications from before this may have been missed. */
  listening: [];
  /** The server answers, and will not let us listen. */
  refused: [reason: string];
  config: [];
  up: [];
  down: [reason: string];
}

export type Listeners = { [Name in keyof WatchEvents]?: (...args: WatchEvents[Name]) => void };

/** One connection that hears notifications and knows, without a caller having to wait, whether the database answers. */
export class DatabaseWatch extends EventEmitter<WatchEvents> {
  isUp = true;
  private readonly stopping = new AbortController();
  private running: Promise<void> | undefined;

  constructor(private readonly url: string) {
    super();
  }

  /** Resolves once it knows how things stand. */
  start(): Promise<void> {
    this.running = this.run();
    return new Promise((resolve) => {
      const known = () => resolve(stopListening());
      const stopListening = this.subscribe({ listening: known, refused: known, down: known });
    });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  /** Returns the way to unsubscribe. */
  subscribe(listeners: Listeners): () => void {
    const each = Object.entries(listeners) as [keyof WatchEvents, () => void][];
    for (const [name, listener] of each) this.on(name, listener);
    return () => {
      for (const [name, listener] of each) this.off(name, listener);
    };
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    // A lost connection is tried again at once, and only a second failure means that the database is away.
    for (let failures = 0, refusals = 0; !signal.aborted; ) {
      try {
        await this.listen(signal, () => {
          failures = refusals = 0;
        });
      } catch (error) {
        if (signal.aborted) return;
        if (codeOf(error) === TOO_MANY_CONNECTIONS || codeOf(error) === READ_ONLY) {
          if (++refusals === 1) this.emit('refused', messageOf(error));
          this.noteAnswer();
          await sleep(PING_EVERY_MS, undefined, { signal }).catch(() => {});
          continue;
        }
        const timedOut = /timeout/i.test(messageOf(error));
        if (++failures === 1 && !timedOut) continue;
        const wasUp = this.isUp;
        this.isUp = false;
        if (wasUp) this.emit('down', messageOf(error));
        await sleep(RECONNECT_MS);
      }
    }
  }

  private noteAnswer(): void {
    if (this.isUp) return;
    this.isUp = true;
    this.emit('up');
  }

  private pass({ channel, payload = '' }: pg.Notification): void {
    const [webhookId = '', word, seq] = payload.split(' ');
    const trigger = TRIGGERS.find((each) => each === word);
    if (channel === 'hookwright_config') this.emit('config');
    else if (channel === 'hookwright_wake_up') this.emit('wakeUp');
    else if (channel === 'hookwright_timer') this.emit('timer');
    else if (trigger) this.emit('ready', { webhookId, trigger, seq: Number(seq) });
    else if (webhookId) this.emit('webhookChanged', webhookId);
  }

  private async listen(stopping: AbortSignal, onConnected: () => void): Promise<void> {
    const client = new pg.Client({
      ...CONNECTION_OPTIONS,
      connectionString: this.url,
      connectionTimeoutMillis: PING_TIMEOUT_MS,
      query_timeout: PING_TIMEOUT_MS,
    });
    const ended = new AbortController();
    const end = () => ended.abort();
    stopping.addEventListener('abort', end);
    client.on('error', end);
    client.on('notification', (notification) => this.pass(notification));
    try {
      await client.connect();
      await pinSession(client);
      await client.query(CHANNELS.map((channel) => `listen ${channel}`).join('; '));
      this.emit('listening');
      onConnected();
      this.noteAnswer();
      for (;;) {
        await sleep(PING_EVERY_MS, undefined, { signal: ended.signal });
        await client.query('select 1');
      }
    } finally {
      stopping.removeEventListener('abort', end);
      client.end().catch(() => {});
    }
  }
}
