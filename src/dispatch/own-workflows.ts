import { randomUUID } from 'node:crypto';
import { Batcher } from '../core/batcher.js';
import { groupBy } from '../core/collections.js';
import type { Progress } from '../core/workflow-contract.js';
import type { Transaction } from '../store/postgres/database.js';
import { type FullEntry, lockAndRead, type Ref, saveMoves, webhookIdsOf } from '../store/queue/entries.js';
import { hasEnded, Moves } from '../store/queue/moves.js';
import { countWorkflows, forgetWakeUps } from '../store/queue/wake-ups.js';
import type { Dispatcher } from './dispatcher.js';
import { type Job, takeJobs } from './job.js';
import type { Parts } from './parts.js';
import { progressOf } from './reports.js';

/** No entry when retention has deleted the delivery. */
type CheckIn = { entry?: FullEntry; job?: Job };

/** The activity of a delivery's own workflow. */
export class OwnWorkflows {
  private readonly checkIns = new Batcher((refs: Ref[]) =>
    this.deps.db.transaction((tx) => this.checkIn(tx, refs)),
  );

  constructor(
    private readonly deps: Parts,
    private readonly dispatcher: Dispatcher,
  ) {}

  /** Makes the attempt if the gate allows it, and says what the workflow is to do next. */
  async advance(ref: Ref): Promise<Progress> {
    const { dispatcher } = this;
    const since = performance.now();
    let { entry, job } = await this.checkIns.add(ref);
    dispatcher.noteWorkflow();
    if (entry?.state === 'ready') {
      job = await dispatcher.ask(entry, since);
      if (!job) ({ entry, job } = await this.checkIns.add(ref));
    }
    if (!job) return progressOf(entry && { entry, lastError: entry.lastError }, this.deps.now());
    const recorded = await dispatcher.courier.carry(job);
    // It was given back, or its lease was lost, so it is looked at again in a moment.
    return progressOf(recorded ?? { entry: job.entry, lastError: entry?.lastError ?? null }, this.deps.now());
  }

  /** Notes each workflow as open, makes its delivery ready if that is due, and takes it if it was reserved. */
  private async checkIn(tx: Transaction, refs: Ref[]): Promise<CheckIn[]> {
    const { allowance, workerId, now } = this.deps;
    const askedAt = performance.now();
    const [entries, census] = await Promise.all([
      lockAndRead(tx, refs, { flush: false }),
      allowance.grouping ? countWorkflows(tx, webhookIdsOf(refs)) : undefined,
      forgetWakeUps(tx, refs),
    ]);
    const moves = new Moves();
    const at = new Date(now());
    const taken: FullEntry[] = [];
    for (const entry of entries.filter((each) => !hasEnded(each))) {
      if (entry.leaseHasLapsed && entry.state === 'reserved') moves.make('release', entry, at);
      if (entry.dueAt && entry.dueAt <= at && moves.make('fallDue', entry)) allowance.workflows.spend(1);
      if (entry.state === 'reserved') {
        moves.make('send', entry, { workerId, leaseId: randomUUID(), burstId: null, sendAt: entry.sendAt });
        taken.push(entry);
      }
      const workflow =
        entry.state === 'waiting' ? allowance.waitOf(entry, census, entry.attemptCount > 0) : 'idle';
      if (workflow !== entry.workflow) moves.make('setWorkflow', entry, workflow);
    }
    const [taking] = await tx.commitWith(
      Promise.all([takeJobs(tx, taken, askedAt, now), saveMoves(tx, moves)]),
    );
    const jobs = groupBy(taking, ({ entry }) => entry.id);
    const byId = new Map(entries.map((entry) => [entry.id, entry]));
    // Of two runs of one activity, only the first gets the job.
    return refs.map(({ id }) => ({ entry: byId.get(id), job: jobs.get(id)?.pop() }));
  }
}
