import { LRUCache } from 'lru-cache';

/** A worker holds about this much work in hand for a webhook, beyond what is in flight. */
const AHEAD_MS = 250;

interface Lane {
  slots: number;
  inFlight: number;
  /** Oldest first. */
  waiting: Set<(free?: () => void) => void>;
}

/** Each webhook's slots in this worker's bursts, and how quickly it has been answering. */
export class Lanes {
  private readonly lanes = new Map<string, Lane>();
  /** A count of answers that fades. A timeout wipes it. */
  private readonly answers = new LRUCache<string, { count: number; at: number }>({ max: 50_000 });

  /** Waits for one of the `slots`. Gives the way to free it, or nothing if none comes by then. */
  enter(webhookId: string, slots: number, by: number): Promise<(() => void) | undefined> {
    const lane = this.lanes.get(webhookId) ?? { slots, inFlight: 0, waiting: new Set() };
    this.lanes.set(webhookId, lane);
    lane.slots = slots;
    return new Promise((resolve) => {
      const answer = (free?: () => void) => {
        clearTimeout(late);
        lane.waiting.delete(answer);
        resolve(free);
      };
      const late = setTimeout(answer, Math.round(by - performance.now()));
      lane.waiting.add(answer);
      this.fill(webhookId, lane);
    });
  }

  /** Those that wait get no slot. */
  turnAway(webhookId: string): void {
    for (const answer of this.lanes.get(webhookId)?.waiting ?? []) answer();
  }

  noteReply(webhookId: string, hasTimedOut: boolean): void {
    if (hasTimedOut) this.answers.delete(webhookId);
    else this.answers.set(webhookId, { count: this.recentAnswers(webhookId) + 1, at: performance.now() });
  }

  /** False before its first answer, and after a timeout. */
  isAnswering(webhookId: string): boolean {
    return this.answers.has(webhookId);
  }

  /** About as many as it gave in the last `AHEAD_MS`. */
  recentAnswers(webhookId: string): number {
    const { count = 0, at = 0 } = this.answers.peek(webhookId) ?? {};
    return count * Math.exp((at - performance.now()) / AHEAD_MS);
  }

  private fill(webhookId: string, lane: Lane): void {
    for (const answer of lane.waiting) {
      if (lane.inFlight >= lane.slots) return;
      lane.inFlight++;
      answer(() => {
        lane.inFlight--;
        this.fill(webhookId, lane);
      });
    }
    if (lane.inFlight === 0) this.lanes.delete(webhookId);
  }
}
