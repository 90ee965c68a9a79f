import { TokenBucket } from '../core/token-bucket.js';
import type { Entry } from '../store/queue/moves.js';
import type { Census } from '../store/queue/wake-ups.js';

/** A workflow holds one of its worker's tasks for as long as a subscriber takes, so they are many and mostly idle. */
export const WORKFLOW_TASKS = 1000;
/** Temporal is behind while this many workflows have yet to come for the deliveries reserved for them. */
export const BEHIND_AT = 16;
/** The most of one webhook's workflows that stay open, and the most that any rate starts at once. */
const HANDFUL = 100;
/** Light traffic, unless the operator sets a rate. */
const LIGHT = { perSecond: 5, atOnce: 25 };

export interface DispatchOptions {
  grouping: boolean;
  workflowRate: number | undefined;
  maxInFlight: number;
}

/**
 * Says which deliveries get workflows of their own, which cost far more than their attempts. While traffic is within
 * the rate, all do. Beyond it, that same rate of workflows goes to those with more to show than a first success.
 */
export class Allowance {
  readonly grouping: boolean;
  readonly maxInFlight: number;
  readonly atOnce: number;
  /** Every attempt spends one. */
  readonly traffic: TokenBucket;
  /** Every start or wake-up of a delivery's own workflow spends one. */
  readonly workflows: TokenBucket;
  /** All may wake at once, so they are kept to a minute's worth. */
  private readonly mostOpen: number;

  constructor({ grouping, workflowRate, maxInFlight }: DispatchOptions) {
    const perSecond = workflowRate ?? LIGHT.perSecond;
    this.grouping = grouping;
    this.maxInFlight = grouping ? maxInFlight : Math.min(maxInFlight, WORKFLOW_TASKS - HANDFUL);
    this.atOnce = workflowRate ? Math.min(2 * workflowRate, HANDFUL) : LIGHT.atOnce;
    this.traffic = new TokenBucket(perSecond, this.atOnce);
    this.workflows = new TokenBucket(perSecond, this.atOnce);
    this.mostOpen = 60 * perSecond;
  }

  /** For a pass that finds `due` deliveries, while this worker's own workflows are `starting` or `sending`. */
  forPass(due: number, starting: number, sending: number) {
    if (!this.grouping) return { allGetWorkflows: true, workflows: starting < BEHIND_AT ? 2 * BEHIND_AT : 0 };
    // Most tasks are kept for bursts, in which any number of slow replies hold just one.
    if (starting >= this.atOnce + BEHIND_AT || sending >= WORKFLOW_TASKS / 4)
      return { allGetWorkflows: false, workflows: 0 };
    const isLight = due <= this.traffic.available;
    return { allGetWorkflows: isLight, workflows: isLight ? due : this.workflows.available };
  }

  /** Whether a delivery that failed in a burst gets a workflow. A webhook's only failure always does. */
  adopts({ webhookId }: Entry, census: Census): boolean {
    const own = census.byWebhook.get(webhookId) ?? { count: 0, failing: 0 };
    const hasRoom = own.count < HANDFUL && census.inAll + census.owed < this.mostOpen;
    if (own.failing > 0 && !(hasRoom && census.owed < this.workflows.available)) return false;
    own.count++;
    own.failing++;
    census.owed++;
    return true;
  }

  /**
   * How a workflow is to wait for its delivery's time. Beyond the rate it stays open while the shared timer keeps
   * that time. Beyond the limits on open workflows it ends, unless it is the only one to show its webhook failing.
   * `isCounted` says that the census has it among those that do.
   */
  waitOf(
    { webhookId, attemptCount }: Entry,
    census: Census | undefined,
    isCounted: boolean,
  ): Entry['workflow'] {
    const own = census?.byWebhook.get(webhookId);
    if (!census || !own) return 'timing';
    if (own.count <= HANDFUL && census.inAll <= this.mostOpen)
      return this.workflows.available < 0 ? 'idle' : 'timing';
    if (attemptCount > 0 && own.failing <= Number(isCounted)) return 'idle';
    own.count--;
    if (isCounted) own.failing--;
    return 'none';
  }
}
