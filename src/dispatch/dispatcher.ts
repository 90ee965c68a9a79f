import { groupBy } from '../core/collections.js';
import { explain } from '../core/errors.js';
import { PAGE } from '../store/queue/entries.js';
import type { Entry } from '../store/queue/moves.js';
import { Agenda } from './agenda.js';
import { Bursts } from './bursts.js';
import { Courier } from './courier.js';
import { passGate } from './gate-pass.js';
import { type Job, jobsOf } from './job.js';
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
    (id) => this.launch(() => this.deps.launcher.startBurst(id)).then(() => {}),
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
      if (restMs <= 0 && this.agenda.hasReady) await this.pass(asking);
    } finally {
      for (const [, { answer }] of questions) answer();
    }
    return { atMostMs: this.agenda.hasReady ? Math.min(POLL_MS, restMs) : POLL_MS };
  }

  private async pass(asking: Map<string, Question>): Promise<void> {
    const { agenda, courier, bursts, deps } = this;
    const [queues, burst, askedAt] = [agenda.take(PAGE), bursts.current, performance.now()];
    const trips: Promise<Ending>[] = [];
    let handedOver = () => {};
    // The burst must not end between being chosen and being given its deliveries.
    burst?.trips.push(
      new Promise<void>((resolve) => {
        handedOver = resolve;
      }).then(() => Promise.all(trips)),
    );
    this.starvedUntil = askedAt + POLL_MS;
    let needsWorkflow = false;
    try {
      const input = { queues, courier, burst, asking: new Set(asking.keys()) };
      const passed = await deps.db
        .transaction((tx) => passGate(tx, deps, input))
        .catch((error) => {
          for (const [id, unread] of queues) agenda.putBack(id, unread, 0);
          throw error;
        });
      const heads = groupBy(passed.heads, ({ webhookId }) => webhookId);
      for (const id of queues.keys()) agenda.putBack(id, heads.get(id) ?? [], passed.waits.get(id) ?? 0);
      deps.allowance.traffic.spend(passed.moved);
      deps.allowance.workflows.spend(passed.reserved.length);
      for (const entry of passed.reserved) this.wake(entry);

      const jobs = jobsOf(passed.sending, passed.payloads, askedAt, deps.now());
      for (const job of jobs) if (!job.entry.burstId) asking.get(job.entry.id)?.answer(job);
      const shared = jobs.filter(({ entry }) => entry.burstId);
      if (burst) burst.room -= shared.length;
      if (deps.allowance.grouping && (shared.length > 0 || passed.needsWorkflow)) bursts.noteDemand();
      needsWorkflow = passed.needsWorkflow && !bursts.current;

      let started = 0;
      for (const [webhookId, own] of groupBy(shared, (job) => job.entry.webhookId)) {
        const slots = passed.slots.get(webhookId);
        for (const job of own) trips.push(courier.carry(job, slots).then(endingOf(job.entry)));
        if (++started % WEBHOOKS_AT_A_TURN === 0) await nextTurn();
      }
    } finally {
      handedOver();
      if (!needsWorkflow) this.starvedUntil = 0;
    }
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
