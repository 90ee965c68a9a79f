const MOST = 32;
const CROWDED = MOST / 2;
const CROWDED_REST_MS = 50;
/** This few are ordinary load, however long they take. */
const FEW = 2;
const PROMPT_MS = 100;
const LONGEST_SLACK_MS = 100;

/** The calls under way that start or wake a workflow, and what they show of how far behind Temporal is. */
export class Launches {
  private readonly open = new Set<Promise<void>>();
  private latestTookMs = 0;

  constructor(private readonly onRoom: () => void) {}

  get room(): number {
    return Math.max(0, MOST - this.open.size);
  }

  /** How long work can wait to share a statement with more of its kind, since it would wait for Temporal anyway. */
  get slackMs(): number {
    if (this.open.size <= FEW) return 0;
    return Math.max(0, Math.min(LONGEST_SLACK_MS, (this.latestTookMs - PROMPT_MS) / 2));
  }

  /** While Temporal has plenty to start, a pass for every lane that comes free would only take CPU from it. */
  get restMs(): number {
    return Math.max(this.slackMs, this.open.size > CROWDED ? CROWDED_REST_MS : 0);
  }

  add(call: Promise<void>): void {
    const startedAt = performance.now();
    const launch = call.finally(() => {
      this.latestTookMs = performance.now() - startedAt;
      this.open.delete(launch);
      if (this.open.size === CROWDED) this.onRoom();
    });
    this.open.add(launch);
  }

  async settled(): Promise<void> {
    await Promise.all(this.open);
  }
}
