import type { Logger } from 'pino';
import { sumOf } from '../core/collections.js';
import { messageOf } from '../core/errors.js';
import { largeBytesOf } from '../core/gate.js';
import { withdrawClaim } from '../store/claims.js';
import type { Database } from '../store/database.js';
import { type Budgeter, GROUP_SIZE } from './budgeter.js';
import { type Claim, passGate } from './gate-pass.js';
import type { Launcher } from './launcher.js';
import { Launches } from './launches.js';
import { Loop, type Pause } from './loop.js';
import type { Workload } from './workload.js';

/** In case a notification is missed. */
const POLL_MS = 1000;
/** After a small group the gate rests, so that a stream of single publishes fills the next one. */
const LINGER_MS = 80;
const AFTER_TEMPORAL_FAILURE_MS = 1000;

interface Dependencies {
  db: Database;
  launcher: Launcher;
  workload: Workload;
  budgeter: Budgeter;
  log: Logger;
}

/** Runs the gate whenever there may be work, and hands what it lets through to Temporal. */
export class Dispatcher {
  private readonly loop: Loop;
  private readonly launches = new Launches(() => this.kick());
  private offers = new Map<string, (() => void)[]>();
  /** Unknown during a pass, when any lane that comes free must lead to another. */
  private waiting: Set<string> | undefined;
  /** A pass that grants nothing is not repeated for a freed lane until it has been paid for. */
  private quietUntil = 0;
  private laneTimer: NodeJS.Timeout | undefined;
  private resumeAt = 0;
  private stopped = false;

  constructor(private readonly deps: Dependencies) {
    this.loop = new Loop('dispatcher', deps.log, () => this.step());
  }

  get slackMs(): number {
    return this.launches.slackMs;
  }

  start(): void {
    this.loop.start();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await this.loop.stop();
    answer(this.offers);
    await this.launches.settled();
  }

  kick(): void {
    this.loop.kick();
  }

  /** A webhook that waits for something other than its own lanes is looked at again by the clock. */
  laneFreed(webhookId: string): void {
    if (this.waiting?.has(webhookId) === false || this.laneTimer) return;
    const waitMs = this.quietUntil - performance.now();
    if (waitMs < 1) this.loop.kick();
    else {
      this.laneTimer = setTimeout(() => {
        this.laneTimer = undefined;
        this.loop.kick();
      }, waitMs);
    }
  }

  /** Resolves once the gate has looked at this delivery, which its workflow then collects without a signal. */
  offer(deliveryId: string): Promise<void> {
    if (this.stopped) return Promise.resolve();
    return new Promise((resolve) => {
      this.offers.set(deliveryId, [...(this.offers.get(deliveryId) ?? []), resolve]);
      this.loop.kick();
    });
  }

  private async step(): Promise<Pause> {
    const offers = this.offers;
    this.offers = new Map();
    try {
      const restMs = this.resumeAt - performance.now();
      return restMs > 0 ? { atMostMs: restMs } : await this.pass(offers);
    } finally {
      answer(offers);
    }
  }

  private async pass(offers: Map<string, unknown>): Promise<Pause> {
    const { db, workload, budgeter } = this.deps;
    const startedAt = performance.now();
    this.waiting = undefined;
    const pass = await db.transaction((tx) => passGate(tx, budgeter.budget(this.launches.room), workload));
    this.waiting = pass.waiting;
    const tookMs = performance.now() - startedAt;
    this.quietUntil = pass.claims.length > 0 ? 0 : performance.now() + Math.min(3 * tookMs, LINGER_MS);
    budgeter.spend(pass);
    for (const claim of pass.claims) {
      const deliveries = claim.grants.map(({ candidate }) => candidate);
      for (const id of new Set(deliveries.map(({ webhookId }) => webhookId))) workload.noteServed(id);
      const largeBytes = sumOf(deliveries, ({ dataBytes }) => largeBytesOf(dataBytes));
      workload.expect(claim.id, deliveries.length, largeBytes);
      if (claim.isGroup || !deliveries.some(({ id }) => offers.has(id)))
        this.launches.add(this.handOver(claim));
    }
    const grouped = pass.claims.find(({ isGroup }) => isGroup)?.grants.length ?? 0;
    const isStream = grouped > 0 && grouped < GROUP_SIZE / 2 && pass.rampLanes === 0;
    const lingerMs = isStream ? Math.min(LINGER_MS, 10 + grouped) : 0;
    const restMs = this.launches.restMs || lingerMs;
    const atLeastMs = Math.max(0, restMs - tookMs);
    return { atLeastMs, atMostMs: Math.min(pass.nextInMs, POLL_MS) };
  }

  private async handOver({ id, isGroup, grants }: Claim): Promise<void> {
    const { db, launcher, workload, log } = this.deps;
    const deliveries = grants.map(({ candidate }) => candidate);
    try {
      if (isGroup) return await launcher.startBurst(id, deliveries);
      if (deliveries[0] && (await launcher.wake(deliveries[0]))) return;
    } catch (error) {
      const now = performance.now();
      if (now > this.resumeAt)
        log.warn({ reason: messageOf(error) }, 'Temporal took no work; deliveries wait');
      this.resumeAt = now + AFTER_TEMPORAL_FAILURE_MS;
    }
    // Should this fail too, the lease runs out by itself.
    await withdrawClaim(db, id).catch(() => {});
    workload.withdraw(id);
  }
}

function answer(offers: Map<string, (() => void)[]>): void {
  for (const waiters of offers.values()) for (const resolve of waiters) resolve();
}
