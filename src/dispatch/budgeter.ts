import { sumOf } from '../core/collections.js';
import type { Budget } from '../core/gate.js';
import { TokenBucket } from '../core/token-bucket.js';
import type { Pass } from './gate-pass.js';
import type { Trickles } from './trickle.js';
import type { Workload } from './workload.js';

/** An attempt holds a workflow task for as long as its subscriber takes, so slots are many and mostly idle. */
export const WORKER_SLOTS = 1000;
/** Kept for the workflows that only wake, sleep or end. */
const SPARE_SLOTS = 100;
export const GROUP_SIZE = 1000;
const BUSY_ROWS = 2000;
/** Requests a second that silent webhooks may add between them, and the fewest that are worth a group. */
const RAMP_RATE = 96;
const RAMP_STEP = 24;
/** The part of all requests that silent webhooks may hold. */
const SILENT_SHARE = 1 / 8;
const LARGE_BYTES = 128 * 1024 * 1024;

export interface BudgetOptions {
  grouping: boolean;
  /** Above this many first attempts a second, they are grouped. */
  workflowRate: number;
  maxInFlight: number;
}

/** Says what this process can take on in the gate's next pass, and keeps count of what each pass used. */
export class Budgeter {
  private readonly promptStarts: TokenBucket;
  private readonly ramp = new TokenBucket(RAMP_RATE, RAMP_RATE);

  constructor(
    private readonly workload: Pick<Workload, 'totals' | 'isBehind'>,
    private readonly trickles: Trickles,
    private readonly options: BudgetOptions,
  ) {
    this.promptStarts = new TokenBucket(options.workflowRate, options.workflowRate * 2);
  }

  /** `workflows` is how many more calls to Temporal may be under way. */
  budget(workflows: number): Budget {
    if (this.workload.isBehind) this.giveWay();
    const { claims, busyRows, largeBytes } = this.workload.totals();
    const ramp = this.ramp.available;
    const room = Math.min(GROUP_SIZE, BUSY_ROWS - busyRows);
    return {
      requests: this.options.maxInFlight,
      workflows,
      workerSlots: WORKER_SLOTS - SPARE_SLOTS - claims,
      promptStarts: this.options.grouping ? this.promptStarts.available : Infinity,
      groupSize: room >= GROUP_SIZE / 2 ? room : 0,
      stalled: this.trickles.attempts.available,
      reserved: Math.floor(this.options.maxInFlight * (1 - SILENT_SHARE)),
      ramp: ramp >= RAMP_STEP ? ramp : 0,
      largeBytes: LARGE_BYTES - largeBytes,
    };
  }

  /** Where workflows are slower than the workflow rate, the allowances that follow from it would never run out. */
  private giveWay(): void {
    this.promptStarts.spend(Infinity);
    for (const each of Object.values(this.trickles)) each.giveWayTo(Infinity);
  }

  spend({ claims, stalledGrants, rampLanes }: Pass): void {
    this.trickles.attempts.spend(stalledGrants);
    for (const each of Object.values(this.trickles))
      each.giveWayTo(Math.max(0, claims.length - stalledGrants));
    this.ramp.spend(rampLanes);
    this.promptStarts.spend(
      sumOf(claims, ({ grants }) => grants.filter(({ candidate }) => !candidate.solo).length),
    );
  }
}
