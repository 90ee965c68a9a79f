import { setTimeout as sleep } from 'node:timers/promises';
import { sumOf } from '../core/collections.js';
import { explain } from '../core/errors.js';
import { takenAmong, withdrawClaim } from '../store/queue/claims.js';
import { type Claim, readQueueHeads } from '../store/queue/gate.js';
import { releaseWaiting } from '../store/queue/releases.js';
import { checkIn } from '../store/queue/workflow-links.js';
import { Agenda } from './agenda.js';
import { PASS_GAP_MS, SHARING_MS } from './capacity.js';
import { passGate } from './gate-pass.js';
import { Loop, type Pause, POLL_MS } from './loop.js';
import type { Parts } from './parts.js';

/** A claim that has not been taken here by now may have been taken by another worker. */
const TAKEN_WITHIN_MS = 100;

/** A burst workflow that runs in this worker. `join` keeps it running until the pass has made its claim, if any. */
export interface OpenBurst {
  id: string;
  room: number;
  join(claimId: Promise<string | undefined>): void;
}

/** Runs the gate whenever there is work, and hands what it lets through to Temporal. */
export class Dispatcher {
  readonly agenda = new Agenda(() => this.loops.gate.kick());
  readonly loops: Record<'gate' | 'releases' | 'survey', Loop>;
  private readonly offered = new Map<string, number>();
  private readonly launches = new Set<Promise<void>>();
  private awaitingPass: (() => void)[] = [];
  private openBurst: OpenBurst | undefined;
  private burstClaimId = '';
  private resumeAt = 0;

  constructor(private readonly deps: Parts) {
    const { db, log } = deps;
    this.loops = {
      gate: new Loop('dispatcher', log, () => this.step()),
      releases: new Loop('release of waiting deliveries', log, async () => ({
        atMostMs: (await releaseWaiting(db)) ? 0 : POLL_MS,
      })),
      // In case a notification is missed. With thousands of queues it runs less often.
      survey: new Loop('survey of queues', log, async () => {
        const startedAt = performance.now();
        for (const head of await readQueueHeads(db)) this.agenda.add(head);
        return { atMostMs: Math.min(5 * POLL_MS, Math.max(POLL_MS, 50 * (performance.now() - startedAt))) };
      }),
    };
  }

  async stop(): Promise<void> {
    this.resumeAt = Infinity;
    await Promise.all(Object.values(this.loops).map((loop) => loop.stop()));
    for (const resolve of this.awaitingPass) resolve();
    await Promise.all(this.launches);
  }

  /** Checks a workflow in, and returns its delivery unless that is due. Then it waits for a pass, to save a signal. */
  async offer(deliveryId: string, since: number) {
    const { db, now } = this.deps;
    this.offered.set(deliveryId, since);
    try {
      const delivery = await checkIn(db, deliveryId, new Date(now()));
      if (delivery?.stage === 'ordering') await releaseWaiting(db);
      else if (delivery?.stage !== 'queued') return delivery;
      this.agenda.add(delivery);
      this.loops.gate.kick();
      if (performance.now() > this.resumeAt)
        await new Promise<void>((resolve) => this.awaitingPass.push(resolve));
      return undefined;
    } finally {
      this.offered.delete(deliveryId);
    }
  }

  async keepOpen(burst: OpenBurst): Promise<void> {
    this.openBurst = burst;
    await sleep(SHARING_MS);
    if (this.openBurst === burst) this.openBurst = undefined;
  }

  private async step(): Promise<Pause> {
    const { db, workload, capacity } = this.deps;
    const now = performance.now();
    const late = [...workload.untaken].filter(([, at]) => now - at > TAKEN_WITHIN_MS).map(([id]) => id);
    for (const id of await takenAmong(db, late)) workload.untaken.delete(id);

    // A burst that is about to open can take what comes next, unless Temporal has handed it to a dead worker.
    const isOpening = now - (workload.untaken.get(this.burstClaimId) ?? -Infinity) < POLL_MS;
    const restMs = isOpening || now < this.resumeAt ? PASS_GAP_MS : Math.min(PASS_GAP_MS, capacity.restMs);
    // The claims that keep the gate shut may be those of the workflows that wait for it.
    if (capacity.restMs === Infinity) for (const resolve of this.awaitingPass.splice(0)) resolve();
    if (this.agenda.hasReady && restMs > 0) return { atLeastMs: restMs, atMostMs: 0 };
    const waiting = this.awaitingPass.splice(0);
    try {
      if (this.agenda.hasReady) await this.pass();
    } finally {
      for (const resolve of waiting) resolve();
    }
    return { atMostMs: this.agenda.hasReady ? 0 : POLL_MS };
  }

  private async pass(): Promise<void> {
    const { db, workload, capacity } = this.deps;
    const { offered, openBurst, agenda } = this;
    const { budget } = capacity;
    const queues = agenda.take(budget.burstSize || budget.workflows);
    const passing = db.transaction((tx) => passGate(tx, { queues, budget, workload, offered, openBurst }));
    openBurst?.join(passing.then(({ claims }) => claims.find(({ burstId }) => burstId === openBurst.id)?.id));
    const { claims, heads, waits } = await passing.catch((error) => {
      for (const [id, unread] of queues) agenda.putBack(id, unread, 0);
      throw error;
    });
    for (const id of queues.keys()) agenda.putBack(id, heads.get(id) ?? [], waits.get(id) ?? 0);
    capacity.notePass(sumOf(claims, ({ grants }) => grants.length));
    for (const claim of claims) {
      workload.untaken.set(claim.id, performance.now());
      if (claim.burstId) this.burstClaimId = claim.id;
      if (claim.burstId === openBurst?.id) openBurst.room -= claim.grants.length;
      else {
        const launch = this.launch(claim).finally(() => this.launches.delete(launch));
        this.launches.add(launch);
      }
    }
  }

  private async launch({ id, burstId, grants }: Claim): Promise<void> {
    const { db, launcher, workload, health, log } = this.deps;
    const delivery = grants[0]?.candidate;
    // Temporal may have given up on an activity that has waited long, and then would never hear its result.
    const isAsking = performance.now() - (this.offered.get(delivery?.id ?? '') ?? -Infinity) < POLL_MS;
    try {
      if (burstId) await launcher.startBurst({ claimId: id, deliveries: grants.length });
      const isUnderWay = burstId || !delivery || isAsking || (await launcher.wake(delivery));
      health.noteLaunch(this.deps.now());
      if (isUnderWay) return;
    } catch (error) {
      health.noteLaunch(this.deps.now(), explain(error));
      const now = performance.now();
      if (now > this.resumeAt) log.warn({ reason: explain(error) }, 'Temporal took no work; deliveries wait');
      this.resumeAt = Math.max(this.resumeAt, now + POLL_MS);
    }
    // Should this fail too, the lease runs out by itself.
    await withdrawClaim(db, id).catch(() => {});
    workload.untaken.delete(id);
  }
}
