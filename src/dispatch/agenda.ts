import type { QueueHead } from '../store/queue/gate.js';
import { POLL_MS } from './loop.js';

/** A time that its rate limit sets, or one of its slots to come free. */
export type Wait = number | 'slot';

interface Entry {
  heads: Map<number, QueueHead>;
  waitsFor?: Wait | 'the pass under way';
  timer?: NodeJS.Timeout;
}

/**
 * Which webhooks have deliveries queued, where their queues start, and which are worth a look now. It is only
 * a guide, kept from PostgreSQL's notifications, and spares a pass both the waiting webhooks and the dead rows.
 */
export class Agenda {
  private readonly entries = new Map<string, Entry>();
  /** In the order of their turns. */
  private readonly ready = new Set<string>();

  constructor(private readonly onReady: () => void) {}

  get hasReady(): boolean {
    return this.ready.size > 0;
  }

  add(head: QueueHead): void {
    const entry: Entry = this.entries.get(head.webhookId) ?? { heads: new Map() };
    this.entries.set(head.webhookId, entry);
    if (head.seq < (entry.heads.get(head.queue)?.seq ?? Infinity)) entry.heads.set(head.queue, head);
    if (entry.waitsFor === undefined) this.wake(head.webhookId);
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
    for (const head of heads) this.add(head);
    const entry = this.entries.get(webhookId);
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
