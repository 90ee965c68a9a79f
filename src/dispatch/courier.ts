import { Batcher } from '../core/batcher.js';
import { isForced } from '../core/delivery.js';
import { messageOf } from '../core/errors.js';
import { moveQueued } from '../store/queue/entries.js';
import type { Entry } from '../store/queue/moves.js';
import { makeAttempt, type Result } from './attempt.js';
import type { Job } from './job.js';
import { Lanes } from './lanes.js';
import { POLL_MS, sleep } from './loop.js';
import { Pacer } from './pacer.js';
import type { Parts } from './parts.js';
import { type Recorded, Recorder } from './recorder.js';
import { logAttempt } from './reports.js';

type Leased = Pick<Entry, 'id' | 'webhookId' | 'leaseId'>;

/** Sends what the gate has let through, and sees each result recorded. */
export class Courier {
  readonly inHand = new Set<Job>();
  readonly lanes = new Lanes();
  private readonly pacer = new Pacer();
  private readonly recorder: Recorder;
  private readonly returns = new Batcher<Leased, undefined>((leased) => this.release(leased));
  private draining = false;

  constructor(
    private readonly deps: Parts,
    private readonly onSlotFreed: (webhookId: string) => void,
  ) {
    this.recorder = new Recorder(deps);
  }

  /** A burst's job shares `slots` with the others of its webhook. Undefined when no attempt was recorded. */
  async carry(job: Job, slots?: number): Promise<Recorded | undefined> {
    this.inHand.add(job);
    const free =
      slots === undefined ? () => {} : await this.lanes.enter(job.entry.webhookId, slots, job.startBy);
    const result = free && (await this.tryToSend(job).finally(free));
    const recorded = await (result ? this.record(result) : this.giveBack(job.entry));
    this.inHand.delete(job);
    this.onSlotFreed(job.entry.webhookId);
    return recorded;
  }

  /** Back to the gate with no attempt used. Should this fail, the lease runs out by itself. */
  giveBack(leased: Leased): Promise<undefined> {
    return this.returns.add(leased).catch(() => undefined);
  }

  /** Requests under way finish; the rest go back to the gate. */
  drain(): void {
    this.draining = true;
    this.recorder.limitPatience();
  }

  private async tryToSend(job: Job): Promise<Result | undefined> {
    const { config, log } = this.deps;
    try {
      let destination = await config.destinations.get(job.entry.webhookId);
      const rateLimit = destination?.webhook.rateLimit;
      if (rateLimit) {
        const due = this.pacer.reserve(job.entry.webhookId, rateLimit, job.startAt, job.startBy);
        const waitMs = (due ?? job.startBy) - performance.now();
        if (waitMs >= 1) await sleep(waitMs);
        destination = due ? await config.destinations.get(job.entry.webhookId) : undefined;
      }
      if (this.draining || performance.now() > job.startBy) return;
      if (!destination || (destination.webhook.status !== 'ACTIVE' && !isForced(job.entry))) return;
      const result = await makeAttempt(this.deps, job, destination);
      if (result.wasSent) this.lanes.noteReply(job.entry.webhookId, result.attempt.error?.code === 'timeout');
      if (result.restMs) this.lanes.turnAway(job.entry.webhookId);
      return result;
    } catch (error) {
      log.error({ deliveryId: job.entry.id, reason: messageOf(error) }, 'An attempt could not be prepared');
      // Our own fault uses no attempt, and is not to be run into again at once.
      await sleep(2 * POLL_MS);
      return;
    }
  }

  private async record(result: Result): Promise<Recorded | undefined> {
    const [{ log }, deliveryId] = [this.deps, result.job.entry.id];
    try {
      const recorded = await this.recorder.record(result);
      logAttempt(log, result, recorded);
      return recorded;
    } catch (error) {
      return void log.error({ deliveryId, reason: messageOf(error) }, 'An attempt could not be recorded');
    }
  }

  private async release(leased: Leased[]): Promise<undefined[]> {
    const { db, now } = this.deps;
    const held = new Set(leased.map(({ id, leaseId }) => `${id} ${leaseId}`));
    await db.transaction((tx) =>
      moveQueued(tx, leased, (moves, entry) => {
        if (held.has(`${entry.id} ${entry.leaseId}`)) moves.make('release', entry, new Date(now()));
      }),
    );
    return [];
  }
}
