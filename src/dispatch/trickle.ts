import { TokenBucket } from '../core/token-bucket.js';

/** Timeouts come in thousands. Their workflows get what Temporal has to spare, and never quite nothing. */
export class Trickle {
  private readonly spare: TokenBucket;
  private readonly least = new TokenBucket(1, 2);

  constructor(workflowRate: number) {
    this.spare = new TokenBucket(workflowRate / 4, 8);
  }

  get available(): number {
    return Math.max(this.spare.available, this.least.available);
  }

  spend(count: number): void {
    this.spare.spend(count);
    this.least.spend(count);
  }

  /** Other workflows at half the workflow rate leave nothing to spare. */
  giveWayTo(workflows: number): void {
    this.spare.spend(workflows / 2);
  }
}

export type Trickles = Record<'attempts' | 'handovers', Trickle>;
