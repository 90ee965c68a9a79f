import type { Logger } from 'pino';
import { explain } from '../core/errors.js';

/** How soon to look again at what should announce itself. */
export const POLL_MS = 1000;

/** On the global timers, which a simulation can replace. */
export const sleep = (ms: number) => new Promise<void>((resolve) => setTimeout(resolve, ms));
export const nextTurn = () => new Promise<void>((resolve) => setImmediate(resolve));

/** The next step comes after `atMostMs`, or at a kick, but never before `atLeastMs`. */
export type Pause = { atMostMs: number; atLeastMs?: number };

/** Runs a step over and over, never twice at once. A step that keeps failing is logged once, and tried again. */
export class Loop {
  private kicked = false;
  private stopped = false;
  private onChange = () => {};
  private running: Promise<void> | undefined;

  constructor(
    private readonly name: string,
    private readonly log: Logger,
    private readonly step: () => Promise<Pause>,
  ) {}

  start(): void {
    this.running = this.run();
  }

  kick(): void {
    this.kicked = true;
    this.onChange();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    this.onChange();
    await this.running;
  }

  private async run(): Promise<void> {
    for (let lastFailure: string | undefined; !this.stopped; ) {
      this.kicked = false;
      let reason: string | undefined;
      const { atMostMs, atLeastMs = 0 } = await this.step().catch((error) => {
        reason = explain(error);
        if (reason !== lastFailure) this.log.warn({ reason }, `The ${this.name} failed and will try again`);
        return { atMostMs: 0, atLeastMs: POLL_MS / 2 };
      });
      lastFailure = reason;
      await this.rest(atLeastMs, () => this.stopped);
      await this.rest(atMostMs - atLeastMs, () => this.stopped || this.kicked);
    }
  }

  private async rest(ms: number, isOver: () => boolean): Promise<void> {
    if (ms <= 0 || isOver()) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.onChange = () => isOver() && resolve(clearTimeout(timer));
    });
  }
}
