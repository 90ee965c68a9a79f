import { LRUCache } from 'lru-cache';
import { largeBytesOf } from '../core/gate.js';
import type { Job } from '../store/queue/claims.js';

/** What this worker has in hand, and how quickly its webhooks answer. */
export class Workload {
  /** The claims that were made here and that no workflow has come for yet, with when. */
  readonly untaken = new Map<string, number>();
  /** The claims being sent here, and each webhook's part of them. */
  readonly taken = new Map<string, Map<string, { webhookId: string; deliveries: number; slots: number }>>();
  /** The claims that have been sent in full, for the next pass to delete. */
  readonly finished: string[] = [];
  /** Deliveries that wait for this worker, and not for their subscriber. */
  unsent = 0;
  largeBytes = 0;
  /** Workflows of single deliveries that are in their activity. */
  ownWorkflows = 0;
  readonly replyMs = new LRUCache<string, number>({ max: 50_000 });

  /** Counts a job in or out, and says whether its claim now uses fewer slots than it was granted. */
  count({ claimId, webhookId, slots, data }: Job, change: 1 | -1): boolean {
    this.untaken.delete(claimId);
    this.unsent += change;
    this.largeBytes += change * largeBytesOf(data.length);
    const parts = this.taken.get(claimId) ?? new Map();
    const deliveries = (parts.get(webhookId)?.deliveries ?? 0) + change;
    const part = { webhookId, deliveries, slots: Math.min(deliveries, slots) };
    if (deliveries > 0) this.taken.set(claimId, parts.set(webhookId, part));
    else if (parts.size > 1) parts.delete(webhookId);
    else if (this.taken.delete(claimId)) this.finished.push(claimId);
    return deliveries < slots;
  }

  /** A moving average, which a timeout wipes. */
  noteReply(webhookId: string, ms: number, timedOut: boolean): void {
    const typicalMs = this.replyMs.get(webhookId) ?? ms;
    this.replyMs.set(webhookId, timedOut ? undefined : typicalMs + (ms - typicalMs) / 32);
  }
}
