import { BURST_SIZE, type Budget } from '../core/gate.js';
import { TokenBucket } from '../core/token-bucket.js';
import type { SleepLimits } from '../store/queue/workflow-links.js';
import type { Workload } from './workload.js';

/** A workflow holds one of its worker's tasks for as long as a subscriber takes, so they are many and mostly idle. */
export const WORKFLOW_TASKS = 1000;
/** Temporal has nothing to spare while this many workflows have yet to come for their claims. */
export const BEHIND_AT = 16;
/** The most that get workflows of their own at once, and the most of one webhook that sleep in theirs. */
const HANDFUL = 100;
/** After an overload, deliveries go on sharing for this long, and a burst takes more of them for as long. */
export const SHARING_MS = 500;
/** Under load passes are this far apart, and up to four times further when that fills them or costs no time. */
export const PASS_GAP_MS = 10;
/** Claims that have yet to be taken can add as much again, or more. */
const LARGE_BYTES_IN_HAND = 64 * 1024 * 1024;

/** Says how much this worker may ask of Temporal now. */
export class Capacity {
  private readonly allowance: TokenBucket;
  private sharingUntil = 0;
  private nextPassAt = 0;

  constructor(
    private readonly workload: Workload,
    readonly options: { grouping: boolean; workflowRate: number; maxInFlight: number },
  ) {
    this.allowance = new TokenBucket(options.workflowRate, options.workflowRate * 2);
  }

  /** The one measure: how many workflows may be started or woken for single deliveries. */
  get spare(): number {
    return this.isOverloaded ? 0 : this.unused;
  }

  /** Whatever goes out counts, in a burst too, so that heavy traffic leaves nothing to spare. */
  spend(deliveries: number): void {
    const now = performance.now();
    if (this.options.grouping && deliveries > this.unused) this.sharingUntil = now + SHARING_MS;
    this.allowance.spend(deliveries);
  }

  notePass(deliveries: number): void {
    this.spend(deliveries);
    const waiting = this.workload.untaken.size;
    const gapMs = Math.min(4 * PASS_GAP_MS, PASS_GAP_MS * (1 + waiting) + deliveries / 2);
    if (this.isOverloaded || waiting > 0) this.nextPassAt = performance.now() + gapMs;
  }

  /** How long the gate should stay shut. Infinity means until work in hand has moved on. */
  get restMs(): number {
    const isFull = this.workload.unsent > 2 * BURST_SIZE || (!this.options.grouping && this.spare === 0);
    return isFull ? Infinity : this.nextPassAt - performance.now();
  }

  get budget(): Budget {
    const { grouping, maxInFlight } = this.options;
    return {
      requests: grouping ? maxInFlight : Math.min(maxInFlight, WORKFLOW_TASKS - HANDFUL),
      workflows: this.spare,
      burstSize: grouping ? BURST_SIZE : 0,
      largeBytes: LARGE_BYTES_IN_HAND - this.workload.largeBytes,
    };
  }

  /** All may wake at once, so they are kept to a minute's allowance. */
  get sleepLimits(): SleepLimits {
    return { perWebhook: HANDFUL, inAll: this.isOverloaded ? BEHIND_AT : this.options.workflowRate * 60 };
  }

  private get isOverloaded(): boolean {
    return performance.now() < this.sharingUntil;
  }

  private get unused(): number {
    const { untaken, ownWorkflows } = this.workload;
    if (untaken.size >= BEHIND_AT) return 0;
    if (!this.options.grouping) return 2 * BEHIND_AT;
    // Most tasks are kept for bursts, in which any number of slow replies hold just one.
    return ownWorkflows < WORKFLOW_TASKS / 4 ? Math.min(HANDFUL, this.allowance.available) : 0;
  }
}
