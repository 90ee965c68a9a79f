import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Batcher } from '../core/batcher.js';
import { groupBy } from '../core/collections.js';
import type { DeliveryState } from '../core/delivery.js';
import { messageOf } from '../core/errors.js';
import { BURST_SIZE, SLOT_WORK_MS } from '../core/gate.js';
import type { BurstInput, BurstResult, Progress } from '../core/workflow-contract.js';
import type { ConfigCache } from '../routing/config-cache.js';
import { giveBack, type Job, takeBurst, takeSingles } from '../store/queue/claims.js';
import { checkIn, moveToSharedTimer } from '../store/queue/workflow-links.js';
import { type AttemptDependencies, makeAttempt, type Result } from './attempt.js';
import type { Dispatcher, OpenBurst } from './dispatcher.js';
import { POLL_MS } from './loop.js';
import { Pacer } from './pacer.js';
import type { Parts } from './parts.js';
import type { Recorder } from './recorder.js';
import { burstResultOf, type Ending, endingOf, logAttempt, progressOf } from './reports.js';

/** Short of the lease, so that a process which was frozen starts nothing that another may have taken over. */
const SURELY_LEASED_MS = 8000;
/** A claimed delivery that has not started this long after its time goes back to the gate. */
const START_WINDOW_MS = 1500;
/** Quick replies are read between turns, so that a wide burst reuses its connections instead of opening more. */
const WEBHOOKS_AT_A_TURN = 32;

type Dependencies = Parts &
  AttemptDependencies & { config: ConfigCache; recorder: Recorder; dispatcher: Dispatcher };

/** One claim on its way. */
interface Trip {
  takenAt: number;
  leasedUntil: number;
  endings: (Ending | Promise<Ending>)[];
}

/** Sends what the gate has let through: one delivery for its own workflow, or many for a burst. */
export class Courier {
  private readonly takes = new Batcher((ids: string[]) => takeSingles(this.deps.db, ids));
  private readonly pacer = new Pacer();
  private draining = false;

  constructor(private readonly deps: Dependencies) {}

  /** Makes the attempt if the gate allows it, and says what the workflow is to do next. */
  advance(deliveryId: string): Promise<Progress> {
    this.deps.workload.ownWorkflows++;
    return this.moveOn(deliveryId).finally(() => this.deps.workload.ownWorkflows--);
  }

  private async moveOn(deliveryId: string): Promise<Progress> {
    const { db, dispatcher, capacity, now } = this.deps;
    const attempt = async () => (await this.carry(() => this.takes.add(deliveryId)))[0]?.recorded;
    const startedAt = performance.now();
    let state: DeliveryState | undefined = await attempt();
    if (!state || state.status === 'PENDING') {
      const notDue = await dispatcher.offer(deliveryId, startedAt);
      // Read again, since an earlier run of this activity may have taken the claim.
      state = (await attempt()) ?? notDue ?? (await checkIn(db, deliveryId, new Date(now())));
    }
    if (state?.stage !== 'timer' || !capacity.options.grouping) return progressOf(state, now());
    return progressOf(state, now(), await moveToSharedTimer(db, deliveryId, capacity.sleepLimits));
  }

  /** It stays open for a moment, so that what the gate lets through next needs no new workflow. */
  async sendBurst({ claimId, deliveries }: BurstInput): Promise<BurstResult> {
    const { db, dispatcher } = this.deps;
    const send = async (id?: string) => (id ? this.carry(() => takeBurst(db, id)) : []);
    const trips = [send(claimId)];
    // Should a take fail, the lease runs out by itself.
    const join: OpenBurst['join'] = (claim) => trips.push(claim.then(send).catch(() => []));
    await Promise.all([trips[0], dispatcher.keepOpen({ id: claimId, room: BURST_SIZE - deliveries, join })]);
    return burstResultOf((await Promise.all(trips)).flat(), deliveries);
  }

  /** Requests under way finish; the rest go back to the gate. */
  drain(): void {
    this.draining = true;
  }

  async idle(): Promise<void> {
    while (this.deps.workload.taken.size > 0) await sleep(20);
  }

  private async carry(take: () => Promise<Job[]>): Promise<Ending[]> {
    const leasedUntil = performance.now() + SURELY_LEASED_MS;
    const parts = groupBy(this.accept(await take()), ({ webhookId }) => webhookId);
    const trip: Trip = { takenAt: performance.now(), leasedUntil, endings: [] };
    const sending: Promise<void>[] = [];
    for (const jobs of parts.values()) {
      if (sending.push(this.sendAll(jobs.reverse(), trip)) % WEBHOOKS_AT_A_TURN === 0) await nextTurn();
    }
    await Promise.all(sending);
    return Promise.all(trip.endings);
  }

  private accept(jobs: Job[]): Job[] {
    if (jobs[0]) this.deps.config.sync(jobs[0].configVersion);
    for (const job of jobs) this.deps.workload.count(job, 1);
    return jobs;
  }

  /** One webhook's part of a claim, last first. Its slots draw from one list, so a slow reply holds up only its own. */
  private async sendAll(waiting: Job[], trip: Trip): Promise<void> {
    const slots = Math.min(waiting[0]?.slots ?? 1, waiting.length);
    const runSlot = async () => {
      for (let job = waiting.pop(); job; job = waiting.pop()) {
        const result = await this.tryToSend(job, trip);
        if (!result) {
          // A cancellation concerns one delivery. Whatever else stops one stops those behind it too.
          await this.giveBack(job.status === 'CANCELLED' ? [job] : [job, ...waiting.splice(0)], trip);
          continue;
        }
        result.wantsNext = waiting.length === 0 && mayGoOnInKey(result, trip);
        const ending = this.record(result, (next) => waiting.push(next));
        trip.endings.push(ending);
        if (result.wantsNext) await ending;
      }
    };
    // With every slot stuck on a slow reply, nobody would notice that the rest are late.
    const lateAt = START_WINDOW_MS + (waiting[0]?.sendInMs ?? 0);
    const late = slots < waiting.length && setTimeout(() => this.giveBack(waiting.splice(0), trip), lateAt);
    await Promise.all(Array.from({ length: slots }, runSlot));
    if (late) clearTimeout(late);
  }

  private async tryToSend(job: Job, { takenAt, leasedUntil }: Trip): Promise<Result | undefined> {
    const { config, workload, log } = this.deps;
    if (job.status === 'CANCELLED') return;
    try {
      let destination = await config.destinations.get(job.webhookId);
      const rateLimit = destination?.webhook.rateLimit;
      if (rateLimit) {
        const due = this.pacer.reserve(job.webhookId, rateLimit, takenAt + job.sendInMs, leasedUntil);
        const waitMs = (due ?? leasedUntil) - performance.now();
        if (waitMs >= 1) await sleep(waitMs);
        destination = due ? await config.destinations.get(job.webhookId) : undefined;
      }
      if (this.draining || performance.now() >= leasedUntil) return;
      if (!destination || (destination.webhook.status !== 'ACTIVE' && !job.forced)) return;
      workload.unsent--;
      return await makeAttempt(this.deps, job, destination).finally(() => workload.unsent++);
    } catch (error) {
      log.error({ deliveryId: job.id, reason: messageOf(error) }, 'An attempt could not be prepared');
      // Our own fault uses no attempt, and is not to be run into again at once.
      await sleep(2 * POLL_MS);
      return;
    }
  }

  private async record(result: Result, onNext: (next: Job) => void): Promise<Ending> {
    const { recorder, workload, capacity, dispatcher, log } = this.deps;
    const { job, attempt } = result;
    const ending = endingOf(job);
    if (result.wasSent)
      workload.noteReply(job.webhookId, attempt.durationMs, attempt.error?.code === 'timeout');
    try {
      const receipt = await recorder.record(result);
      logAttempt(log, result, receipt?.recorded);
      ending.recorded = receipt?.recorded;
      if (receipt?.next) {
        this.accept([receipt.next]);
        capacity.spend(1);
        onNext(receipt.next);
      } else if (job.orderingKey !== null) dispatcher.loops.releases.kick();
    } catch (error) {
      log.error({ deliveryId: job.id, reason: messageOf(error) }, 'An attempt could not be recorded');
    }
    this.release(job);
    return ending;
  }

  private async giveBack(jobs: Job[], trip: Trip): Promise<void> {
    const ids = jobs.map(({ id }) => id);
    trip.endings.push(...jobs.map((job) => endingOf(job)));
    // Should this fail, the lease runs out by itself.
    if (jobs[0]) await giveBack(this.deps.db, jobs[0].claimId, ids).catch(() => {});
    for (const job of jobs) this.release(job);
  }

  private release(job: Job): void {
    if (this.deps.workload.count(job, -1)) this.deps.dispatcher.agenda.slotFreed(job.webhookId);
  }
}

/** For a while only, so that a busy key does not keep a slot from the webhook's other deliveries. */
function mayGoOnInKey({ job, destination }: Result, { takenAt }: Trip): boolean {
  const isKeyedInBurst = job.orderingKey !== null && job.burstId !== null;
  return isKeyedInBurst && !destination.webhook.rateLimit && performance.now() - takenAt < SLOT_WORK_MS;
}
