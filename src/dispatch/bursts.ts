import { randomUUID } from 'node:crypto';
import { sumOf } from '../core/collections.js';
import type { BurstResult } from '../core/workflow-contract.js';
import { POLL_MS } from './loop.js';
import { burstResultOf, type Ending } from './reports.js';

/** The most deliveries in one burst workflow, whose result names each of them. */
export const BURST_SIZE = 1000;
/** A burst takes deliveries for this long, or until none has come for a while. */
const OPEN_MS = 10_000;
const IDLE_MS = 2000;

/** A burst workflow whose activity runs in this worker. It lasts until it is closed and its trips have ended. */
export interface Burst {
  id: string;
  room: number;
  openedAt: number;
  trips: Promise<Ending[]>[];
  close(): void;
}

/** Keeps a burst open while deliveries share, and starts the next one early, so that none waits for Temporal. */
export class Bursts {
  /** Oldest first. */
  private readonly open = new Set<Burst>();
  private idle: NodeJS.Timeout | undefined;
  private mayAskAt = 0;
  private isStopped = false;

  constructor(
    private readonly start: (id: string) => Promise<unknown>,
    private readonly onOpen: () => void,
  ) {}

  /** The one to fill next. An old one gives way to the next, and is closed even if Temporal starts none. */
  get current(): Burst | undefined {
    for (const burst of this.open) {
      const lifeMs = this.open.size > 1 ? OPEN_MS : OPEN_MS + IDLE_MS;
      if (burst.room > 0 && performance.now() - burst.openedAt < lifeMs) return burst;
      burst.close();
    }
    return undefined;
  }

  /** The burst that a pass is given cannot end before that pass and the trips that it starts. */
  fill(pass: (burst: Burst | undefined) => Promise<Promise<Ending>[]>): Promise<unknown> {
    const burst = this.current;
    const passing = pass(burst);
    burst?.trips.push(passing.then((trips) => Promise.all(trips)).catch(() => []));
    return passing;
  }

  /** The activity. Whichever worker runs it can fill it, since all hear of the same deliveries. */
  async run(id: string): Promise<BurstResult> {
    const trips: Burst['trips'] = [];
    await new Promise<void>((resolve) => {
      const close = () => resolve(void this.open.delete(burst));
      const burst = { id, room: BURST_SIZE, openedAt: performance.now(), trips, close };
      this.open.add(burst);
      this.mayAskAt = 0;
      this.closeIn(this.isStopped ? 0 : IDLE_MS);
      this.onOpen();
    });
    return burstResultOf((await Promise.all(trips)).flat());
  }

  /** After a pass that put deliveries in a burst, or would have. */
  noteDemand(): void {
    this.closeIn(IDLE_MS);
    const now = performance.now();
    const room = sumOf([...this.open], (burst) => (now - burst.openedAt < OPEN_MS ? burst.room : 0));
    if (room >= BURST_SIZE / 2 || now < this.mayAskAt || this.isStopped) return;
    this.mayAskAt = Infinity;
    this.start(randomUUID()).then(() => {
      // Temporal may hand it to another worker.
      if (this.mayAskAt === Infinity) this.mayAskAt = performance.now() + POLL_MS;
    });
  }

  stop(): void {
    this.isStopped = true;
    this.closeIn(0);
  }

  private closeIn(ms: number): void {
    clearTimeout(this.idle);
    this.idle = setTimeout(() => {
      for (const burst of this.open) burst.close();
    }, ms);
  }
}
