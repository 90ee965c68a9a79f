import { groupBy } from '../core/collections.js';
import { explain } from '../core/errors.js';
import { PAGE } from '../store/queue/entries.js';
import type { Entry } from '../store/queue/moves.js';
import { Agenda } from './agenda.js';
import { type Burst, Bursts } from './bursts.js';
import { Courier } from './courier.js';
import { passGate } from './gate-pass.js';
import type { Job } from './job.js';
import { Loop, nextTurn, type Pause, POLL_MS } from './loop.js';
import type { Parts } from './parts.js';
import { type Ending, endingOf } from './reports.js';

/** Quick replies are read between turns, so that a wide burst reuses its connections instead of opening more. */
const WEBHOOKS_AT_A_TURN = 32;

interface Question {
  since: number;
  answer(job?: Job): void;
}

/** Runs the gate whenever there is work, and hands what it lets through to workflows. */
export class Dispatcher {
  readonly loop: Loop;
  readonly agenda = new Agenda(() => this.loop.kick());
  readonly courier: Courier;
  readonly bursts = new Bursts(
    (id) => this.launch(() => this.deps.launcher.startBurst(id)),
    () => this.noteWorkflow(),
  );
  private questions: [deliveryId: string, Question][] = [];
  private readonly launches = new Set<Promise<unknown>>();
  /** The gate rests for a workflow to arrive, and after Temporal has refused to start one. */
  private starvedUntil = 0;
  private resumeAt = 0;

  constructor(private readonly deps: Parts) {
    this.loop = new Loop('dispatcher', deps.log, () => this.step());
    this.courier = new Courier(deps, (webhookId) => this.agenda.slotFreed(webhookId));
  }

  /** For a ready delivery's own workflow, awake `since` then. It gets the job if the next pass lets that through. */
  ask(entry: Entry, since: number): Promise<Job | undefined> {
    if (performance.now() < this.resumeAt) return Promise.resolve(undefined);
    this.agenda.add(entry);
    this.loop.kick();
    return new Promise((answer) => this.questions.push([entry.id, { since, answer }]));
  }

  /** A burst has opened here, or a workflow has come for its delivery. */
  noteWorkflow(): void {
    this.starvedUntil = 0;
    this.loop.kick();
  }

  async stop(): Promise<void> {
    this.resumeAt = Infinity;
    this.courier.drain();
    this.bursts.stop();
    await this.loop.stop();
    for (const [, { answer }] of this.questions) answer();
    await Promise.all(this.launches);
  }

  private async step(): Promise<Pause> {
    const questions = this.questions.splice(0);
    const now = performance.now();
    const restMs = Math.max(this.resumeAt, questions.length > 0 ? 0 : this.starvedUntil) - now;
    try {
      // Temporal may have given up on an activity that has waited long, and then would never hear its result.
      const asking = new Map(questions.filter(([, { since }]) => now - since < POLL_MS));
      if (restMs <= 0 && this.agenda.hasReady) await this.bursts.fill((burst) => this.pass(asking, burst));
    } finally {
      for (const [, { answer }] of questions) answer();
    }
    return { atMostMs: this.agenda.hasReady ? Math.min(POLL_MS, restMs) : POLL_MS };
  }

  /** Returns the trips of what it has put in the burst. */
  private async pass(asking: Map<string, Question>, burst: Burst | undefined): Promise<Promise<Ending>[]> {
    const { agenda, courier, bursts, deps } = this;
    const [queues, askedAt] = [agenda.take(PAGE), performance.now()];
    this.starvedUntil = askedAt + POLL_MS;
    const passing = deps.db.transaction((tx) => passGate(tx, deps, { queues, courier, burst, asking }));
    const { jobs, reserved, moved, webhooks, needsWorkflow } = await passing.catch((error) => {
      for (const [id, unread] of queues) agenda.putBack(id, unread, 0);
      throw error;
    });
    for (const id of queues.keys())
      agenda.putBack(id, webhooks.get(id)?.heads ?? [], webhooks.get(id)?.wait ?? 0);
    deps.allowance.traffic.spend(moved);
    deps.allowance.workflows.spend(reserved.length);
    for (const entry of reserved) this.wake(entry);
    for (const job of jobs) if (!job.entry.burstId) asking.get(job.entry.id)?.answer(job);

    const shared = jobs.filter(({ entry }) => entry.burstId);
    if (burst) burst.room -= shared.length;
    if (deps.allowance.grouping && (shared.length > 0 || needsWorkflow)) bursts.noteDemand();
    if (!needsWorkflow || bursts.current) this.starvedUntil = 0;
    const trips: Promise<Ending>[] = [];
    for (const [place, [id, own]] of [...groupBy(shared, ({ entry }) => entry.webhookId)].entries()) {
      if (place > 0 && place % WEBHOOKS_AT_A_TURN === 0) await nextTurn();
      for (const job of own)
        trips.push(courier.carry(job, webhooks.get(id)?.slots).then(endingOf(job.entry)));
    }
    return trips;
  }

  private async wake(entry: Entry): Promise<void> {
    const link = { ...entry, isOpen: entry.workflow !== 'none' };
    if (!(await this.launch(() => this.deps.launcher.wake(link)))) await this.courier.giveBack(entry);
  }

  /** False when Temporal would not have it. */
  private async launch(call: () => Promise<void>): Promise<boolean> {
    const { health, log, now } = this.deps;
    const launching = call().then(() => undefined, explain);
    this.launches.add(launching);
    const reason = await launching;
    this.launches.delete(launching);
    health.noteLaunch(now(), reason);
    if (reason === undefined) return true;
    if (performance.now() > this.resumeAt) log.warn({ reason }, 'Temporal took no work; deliveries wait');
    this.resumeAt = Math.max(this.resumeAt, performance.now() + POLL_MS);
    return false;
  }
}
