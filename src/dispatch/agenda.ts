import { isUrgent, type Trigger } from '../core/delivery.js';
import type { QueueHead } from '../store/postgres/watch.js';
import { POLL_MS } from './loop.js';

/** A time that its rate limit or its rest sets, or one of its slots to come free. */
export type Wait = number | 'slot';

interface Item {
  heads: Map<Trigger, QueueHead>;
  waitsFor?: Wait | 'the pass under way';
  timer?: NodeJS.Timeout;
}

function lower({ heads }: Item, { webhookId, trigger, seq }: QueueHead): void {
  if (seq < (heads.get(trigger)?.seq ?? Infinity)) heads.set(trigger, { webhookId, trigger, seq });
}

/**
 * Which webhooks have deliveries ready, where their queues start, and which are worth a look now. It is only
 * a guide, kept from PostgreSQL's notifications, and spares a pass both the waiting webhooks and the dead rows.
 */
export class Agenda {
  private readonly entries = new Map<string, Item>();
  /** In the order of their turns. */
  private readonly ready = new Set<string>();

  constructor(private readonly onReady: () => void) {}

  get hasReady(): boolean {
    return this.ready.size > 0;
  }

  add(head: QueueHead): void {
    const entry: Item = this.entries.get(head.webhookId) ?? { heads: new Map() };
    this.entries.set(head.webhookId, entry);
    const isFirst = !entry.heads.has(head.trigger);
    lower(entry, head);
    if (entry.waitsFor === undefined || (isFirst && isUrgent(head))) this.wake(head.webhookId);
  }

  wake(webhookId: string): void {
    const entry = this.entries.get(webhookId);
    if (!entry) return;
    clearTimeout(entry.timer);
    entry.waitsFor = undefined;
    this.ready.add(webhookId);
    this.onReady();
  }

  wakeAll(): void {
    for (const webhookId of this.entries.keys()) this.wake(webhookId);
  }

  slotFreed(webhookId: string): void {
    if (typeof this.entries.get(webhookId)?.waitsFor !== 'number') this.wake(webhookId);
  }

  /** Hands over the queues of the next webhooks. Each must be put back. */
  take(most: number): Map<string, QueueHead[]> {
    const taken = new Map<string, QueueHead[]>();
    for (const webhookId of this.ready) {
      if (taken.size >= most) break;
      this.ready.delete(webhookId);
      taken.set(webhookId, [...(this.entries.get(webhookId)?.heads.values() ?? [])]);
      this.entries.set(webhookId, { heads: new Map(), waitsFor: 'the pass under way' });
    }
    return taken;
  }

  putBack(webhookId: string, heads: QueueHead[], wait: Wait): void {
    const entry = this.entries.get(webhookId);
    for (const head of heads) if (entry) lower(entry, head);
    if (!entry?.heads.size) {
      this.entries.delete(webhookId);
      this.ready.delete(webhookId);
    } else if (wait === 0) this.wake(webhookId);
    else if (entry.waitsFor !== undefined) {
      entry.waitsFor = wait;
      // Nobody tells us of the slots that another worker frees as it stops.
      entry.timer = setTimeout(() => this.wake(webhookId), wait === 'slot' ? POLL_MS : wait).unref();
    }
  }
}
