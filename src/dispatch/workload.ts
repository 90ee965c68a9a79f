import { LRUCache } from 'lru-cache';

/** A claimed delivery that has not started this long after its time goes back to the gate. */
export const START_WINDOW_MS = 1500;
const SILENT_AFTER_MS = 2000;
const FURTHEST_RESERVATION_MS = 7000;
/** Workflows are behind when one comes this late for its claim while more than this many are still to come. */
const LATE_MS = 400;
const MANY_AWAITED = 12;
const BEHIND_FOR_MS = 5000;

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
  private readonly replies = new LRUCache<string, { typicalMs: number; at: number }>({ max: 20_000 });
  private readonly servedAt = new LRUCache<string, number>({ max: 20_000 });
  private readonly sendTimes = new LRUCache<string, number[]>({ max: 20_000 });
  /** Outlives `loads`, which gives up on a claim that another worker may have taken. */
  private readonly expectedAt = new LRUCache<string, number>({ max: 2000 });
  private behindUntil = 0;

  expect(claimId: string, rows: number, largeBytes: number): void {
    this.expectedAt.set(claimId, performance.now());
    this.loads.set(claimId, { rows, largeBytes, since: performance.now(), adopted: false });
  }

  adopt(claimId: string, rows: number, largeBytes: number): void {
    const now = performance.now();
    this.loads.set(claimId, { rows, largeBytes, since: now, adopted: true });
    const isLate = now - (this.expectedAt.get(claimId) ?? now) > LATE_MS;
    if (isLate && this.loads.size - this.adoptedClaims.length > MANY_AWAITED)
      this.behindUntil = now + BEHIND_FOR_MS;
  }

  /** Temporal or this worker has lately been too slow to start workflows promptly. */
  get isBehind(): boolean {
    return performance.now() < this.behindUntil;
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
  totals(): { claims: number; busyRows: number; largeBytes: number } {
    const totals = { busyRows: 0, largeBytes: 0 };
    const oldest = performance.now() - START_WINDOW_MS;
    for (const [id, load] of this.loads) {
      if (load.since >= oldest) totals.busyRows += load.rows;
      else if (!load.adopted) this.loads.delete(id);
      totals.largeBytes += load.largeBytes;
    }
    return { ...totals, claims: this.loads.size };
  }

  noteReply(webhookId: string, ms: number, timedOut: boolean): void {
    const { typicalMs = ms, at = -Infinity } = this.replies.get(webhookId) ?? {};
    this.replies.set(webhookId, {
      typicalMs: typicalMs + (ms - typicalMs) / 32,
      at: timedOut ? at : performance.now(),
    });
  }

  noteServed(webhookId: string): void {
    this.servedAt.set(webhookId, performance.now());
  }

  historyOf(webhookId: string, now: number) {
    const servedAgoMs = now - (this.servedAt.get(webhookId) ?? -Infinity);
    const replies = this.replies.get(webhookId);
    return {
      servedAgoMs,
      typicalReplyMs: replies?.typicalMs,
      silent: !replies || now - replies.at > SILENT_AFTER_MS,
    };
  }

  /**
   * Keeps paced requests apart even when several reach the sender late or out of order, while letting them catch
   * up. Infinity when there is no time to be had within the lease, as after the limit has been lowered.
   */
  reserveSendTime(webhookId: string, planned: number, rateLimit: number): number {
    const now = performance.now();
    const gap = 920 / rateLimit;
    const reserved = this.sendTimes.get(webhookId)?.filter((time) => time > now - gap) ?? [];
    let at = Math.max(planned, now);
    for (const time of reserved) if (Math.abs(at - time) < gap) at = time + gap;
    if (at - now > FURTHEST_RESERVATION_MS) return Infinity;
    this.sendTimes.set(
      webhookId,
      [...reserved, at].sort((a, b) => a - b),
    );
    return at;
  }
}
