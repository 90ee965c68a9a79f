import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Batcher } from '../core/batcher.js';
import { groupBy, sumOf } from '../core/collections.js';
import type { DeliveryState } from '../core/delivery.js';
import { messageOf } from '../core/errors.js';
import { largeBytesOf } from '../core/gate.js';
import type { BurstResult, Progress } from '../core/workflow-contract.js';
import type { ConfigCache } from '../routing/config-cache.js';
import type { Recorded } from '../store/attempts.js';
import { giveBack, type Job, takeGroup, takeSingles } from '../store/claims.js';
import type { Database } from '../store/database.js';
import { checkIn } from '../store/workflow-links.js';
import { type AttemptDependencies, makeAttempt } from './attempt.js';
import type { Dispatcher } from './dispatcher.js';
import type { Recorder, Result } from './recorder.js';
import { START_WINDOW_MS, type Workload } from './workload.js';

/** Short of the lease, so that a process which was frozen starts nothing that another may have taken over. */
const SURELY_LEASED_MS = 8000;
/** How often a workflow looks again at an attempt that an earlier run of its activity still holds. */
const BUSY_POLL_MS = 2000;
/** Quick replies are read between turns, so that a wide group reuses its connections instead of opening more. */
const LINES_AT_A_TURN = 32;

interface Dependencies extends AttemptDependencies {
  db: Database;
  config: ConfigCache;
  recorder: Recorder;
  workload: Workload;
  dispatcher: Pick<Dispatcher, 'offer' | 'kick' | 'laneFreed' | 'slackMs'>;
  log: Logger;
}

/** One claim on its way. */
interface Trip {
  takenAt: number;
  leasedUntil: number;
  records: Promise<Recorded | undefined>[];
}

/** Sends what the gate has let through: one delivery for its own workflow, or many for a burst. */
export class Courier {
  private readonly takes = new Batcher((ids: string[]) => takeSingles(this.deps.db, ids), {
    maxWeight: 1000,
    lingerMs: () => this.deps.dispatcher.slackMs,
  });
  private draining = false;

  constructor(private readonly deps: Dependencies) {}

  /** Makes the attempt if the gate allows it, and says what the workflow is to do next. */
  async advance(deliveryId: string): Promise<Progress> {
    const { db, dispatcher, now } = this.deps;
    const attempt = async () => (await this.carry(() => this.takes.add(deliveryId)))[0];
    const look = () => checkIn(db, deliveryId, new Date(now()));
    let state: DeliveryState | undefined = (await attempt()) ?? (await look());
    if (state?.stage === 'queued' || state?.stage === 'ordering') {
      await dispatcher.offer(deliveryId);
      state = (await attempt()) ?? state;
    }
    return progressOf(state, now());
  }

  async sendGroup(claimId: string, size: number): Promise<BurstResult> {
    const recorded = await this.carry(() => takeGroup(this.deps.db, claimId));
    const succeeded = recorded.filter(({ status }) => status === 'SUCCEEDED').length;
    return { succeeded, failed: recorded.length - succeeded, returned: size - recorded.length };
  }

  /** Requests under way finish; the rest go back to the gate. */
  drain(): void {
    this.draining = true;
  }

  async idle(): Promise<void> {
    while (this.deps.workload.adoptedClaims.length > 0) await sleep(20);
  }

  private async carry(take: () => Promise<Job[]>): Promise<Recorded[]> {
    const { config, workload } = this.deps;
    const leasedUntil = performance.now() + SURELY_LEASED_MS;
    const jobs = await take();
    const [first] = jobs;
    if (!first) return [];
    config.sync(first.configVersion);
    const largeBytes = sumOf(jobs, ({ data }) => largeBytesOf(data.length));
    workload.adopt(first.claimId, jobs.length, largeBytes);
    try {
      const trip: Trip = { takenAt: performance.now(), leasedUntil, records: [] };
      const sending: Promise<void>[] = [];
      for (const line of groupBy(jobs, ({ webhookId }) => webhookId).values()) {
        if (sending.push(this.sendLine(line, trip)) % LINES_AT_A_TURN === 0) await nextTurn();
      }
      await Promise.all(sending);
      return (await Promise.all(trip.records)).filter((recorded) => recorded !== undefined);
    } finally {
      workload.forget(first.claimId);
    }
  }

  /** One webhook's part of a claim. Its lanes draw from one list, so a slow reply holds up only its own lane. */
  private async sendLine(line: Job[], trip: Trip): Promise<void> {
    const lanes = Math.min(line[0]?.claimLanes ?? 1, line.length);
    const waiting = line.reverse();
    const runLane = async () => {
      for (let job = waiting.pop(); job; job = waiting.pop()) {
        const result = await this.tryToSend(job, trip);
        if (result) trip.records.push(this.record(result));
        // A cancellation concerns one delivery. Whatever else stops one stops those behind it too.
        else await this.giveBack(job.status === 'CANCELLED' ? [job] : [job, ...waiting.splice(0)]);
      }
    };
    // With every lane stuck on a slow reply, nobody would notice that the rest are late.
    const lateAt = START_WINDOW_MS + (waiting[0]?.sendInMs ?? 0);
    const late =
      lanes < waiting.length ? setTimeout(() => this.giveBack(waiting.splice(0)), lateAt) : undefined;
    await Promise.all(Array.from({ length: lanes }, runLane));
    clearTimeout(late);
  }

  private async tryToSend(job: Job, trip: Trip): Promise<Result | undefined> {
    const { config, workload, log } = this.deps;
    if (job.status === 'CANCELLED') return;
    try {
      let destination = await config.destinations.get(job.webhookId);
      const rateLimit = destination?.webhook.rateLimit;
      if (rateLimit) {
        const due = workload.reserveSendTime(job.webhookId, trip.takenAt + job.sendInMs, rateLimit);
        const waitMs = Math.min(due, trip.leasedUntil) - performance.now();
        if (waitMs >= 1) await sleep(waitMs);
        destination = await config.destinations.get(job.webhookId);
      }
      if (this.draining || performance.now() >= trip.leasedUntil - 2) return;
      if (!destination || (destination.webhook.status !== 'ACTIVE' && !job.forced)) return;
      return await makeAttempt(this.deps, job, destination);
    } catch (error) {
      log.error({ deliveryId: job.id, reason: messageOf(error) }, 'An attempt could not be prepared');
      // Our own fault uses no attempt, and is not to be run into again at once.
      await sleep(BUSY_POLL_MS);
      return;
    }
  }

  private async record(result: Result): Promise<Recorded | undefined> {
    const { recorder, workload, dispatcher, log } = this.deps;
    const { job, attempt } = result;
    workload.noteReply(job.webhookId, attempt.durationMs, attempt.error?.code === 'timeout');
    try {
      const recorded = await recorder.record(result);
      logAttempt(log, result, recorded);
      if (job.orderingKey !== null || recorded?.status === 'PENDING') dispatcher.kick();
      else dispatcher.laneFreed(job.webhookId);
      return recorded;
    } catch (error) {
      log.error({ deliveryId: job.id, reason: messageOf(error) }, 'An attempt could not be recorded');
      return undefined;
    } finally {
      workload.finishOne(job.claimId);
    }
  }

  private async giveBack(jobs: Job[]): Promise<void> {
    const [first] = jobs;
    if (!first) return;
    for (const job of jobs) this.deps.workload.finishOne(job.claimId);
    const ids = jobs.map(({ id }) => id);
    // Should this fail, the lease runs out by itself.
    await giveBack(this.deps.db, first.claimId, ids).catch(() => {});
  }
}

function logAttempt(log: Logger, { job, attempt }: Result, recorded: Recorded | undefined): void {
  const level = attempt.error || !recorded ? 'warn' : job.burstId ? 'debug' : 'info';
  if (!log.isLevelEnabled(level)) return;
  const { id: deliveryId, eventId, eventType, webhookId } = job;
  const { number, durationMs, responseStatus, error } = attempt;
  const facts = { deliveryId, eventId, eventType, webhookId, attempt: number, durationMs, responseStatus };
  if (!recorded) log.warn(facts, 'An attempt ended after its claim was lost, and does not count');
  else if (error) log.warn({ ...facts, status: recorded.status, reason: error.message }, 'Attempt failed');
  else log[level](facts, 'Delivered');
}

function progressOf(delivery: DeliveryState | undefined, now: number): Progress {
  // Retention has deleted it.
  if (!delivery) return { state: 'CANCELLED', attempts: 0, lastError: null };
  const { status, stage, nextAttemptAt, attemptCount: attempts, lastError } = delivery;
  if (stage === 'done' && status !== 'PENDING' && status !== 'RETRYING')
    return { state: status, attempts, lastError };
  if (stage === 'claimed') return { state: 'WAITING', waitMs: BUSY_POLL_MS, attempts, lastError };
  if (stage !== 'timer' || !nextAttemptAt) return { state: 'AT_GATE', attempts, lastError };
  return { state: 'WAITING', waitMs: Math.max(1, nextAttemptAt.getTime() - now), attempts, lastError };
}
