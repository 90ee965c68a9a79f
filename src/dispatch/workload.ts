import { LRUCache } from 'lru-cache';

/** A claimed delivery that has not started this long after its time goes back to the gate. */
export const START_WINDOW_MS = 1500;

interface Load {
  rows: number;
  largeBytes: number;
  since: number;
  /** This process is the one sending it. */
  adopted: boolean;
}

/** What this process has in hand and has learnt of its webhooks. The gate's budget is drawn from it. */
export class Workload {
  private readonly loads = new Map<string, Load>();
  private readonly replyMs = new LRUCache<string, number>({ max: 20_000 });
  private readonly servedAt = new LRUCache<string, number>({ max: 20_000 });
  private readonly sentAt = new LRUCache<string, number>({ max: 20_000 });

  expect(claimId: string, rows: number, largeBytes: number): void {
    this.loads.set(claimId, { rows, largeBytes, since: performance.now(), adopted: false });
  }

  adopt(claimId: string, rows: number, largeBytes: number): void {
    this.loads.set(claimId, { rows, largeBytes, since: performance.now(), adopted: true });
  }

  finishOne(claimId: string): void {
    const load = this.loads.get(claimId);
    if (load) load.rows--;
  }

  forget(claimId: string): void {
    this.loads.delete(claimId);
  }

  /** A start that reported failure may have gone through all the same. */
  withdraw(claimId: string): void {
    if (!this.loads.get(claimId)?.adopted) this.forget(claimId);
  }

  get adoptedClaims(): string[] {
    return [...this.loads].filter(([, load]) => load.adopted).map(([id]) => id);
  }

  /** Rows that are still out after the start window only wait on slow subscribers, and cost no CPU. */
  totals(): { busyRows: number; largeBytes: number } {
    const totals = { busyRows: 0, largeBytes: 0 };
    const oldest = performance.now() - START_WINDOW_MS;
    for (const [id, load] of this.loads) {
      if (load.since >= oldest) totals.busyRows += load.rows;
      else if (!load.adopted) this.loads.delete(id);
      totals.largeBytes += load.largeBytes;
    }
    return totals;
  }

  noteReply(webhookId: string, ms: number): void {
    const before = this.replyMs.get(webhookId) ?? ms;
    this.replyMs.set(webhookId, before + (ms - before) / 32);
  }

  noteServed(webhookId: string): void {
    this.servedAt.set(webhookId, performance.now());
  }

  historyOf(webhookId: string, now: number) {
    const servedAgoMs = now - (this.servedAt.get(webhookId) ?? -Infinity);
    return { servedAgoMs, typicalReplyMs: this.replyMs.get(webhookId) };
  }

  /** Keeps paced requests apart even when several reach the sender late, while letting them catch up. */
  reserveSendTime(webhookId: string, planned: number, rateLimit: number): number {
    const earliest = (this.sentAt.get(webhookId) ?? -Infinity) + 920 / rateLimit;
    const at = Math.max(planned, earliest, performance.now());
    this.sentAt.set(webhookId, at);
    return at;
  }
}
