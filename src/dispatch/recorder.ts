import { Batcher, eachAlone } from '../core/batcher.js';
import { type Alert, deliveryAlert, raiseAlerts } from '../routing/own-events.js';
import { readHealth } from '../store/config/webhook-health.js';
import { type AttemptRecord, ERASED_ATTEMPT, endOf, insertAttempts } from '../store/history/attempts.js';
import { DatabaseUnavailable, type Transaction } from '../store/postgres/database.js';
import { lockWebhooks, refreshLeased, saveMoves, webhookIdsOf } from '../store/queue/entries.js';
import { type Entry, hasEnded, Moves } from '../store/queue/moves.js';
import {
  askForWakeUps,
  type Census,
  countWorkflows,
  type WakeUp,
  wakeUpFor,
} from '../store/queue/wake-ups.js';
import type { Result } from './attempt.js';
import { HealthReview } from './health-review.js';
import { sleep } from './loop.js';
import type { Parts } from './parts.js';

const RETRY_MS = 250;
/** How long an outage may hold up a worker that is stopping. */
const LAST_PATIENCE_MS = 5000;

/** A delivery as an attempt left it. */
export type Recorded = { entry: Entry; lastError: string | null };

/** Commits attempts as they end, together with all that they mean. */
export class Recorder {
  private readonly batcher = new Batcher<Result, Recorded | undefined>((results) => this.persist(results));
  private patienceMs = Infinity;
  private failingSince: number | undefined;

  constructor(private readonly deps: Parts) {}

  /** Undefined when the lease was lost meanwhile, and the attempt therefore does not count. */
  record(result: Result): Promise<Recorded | undefined> {
    return this.batcher.add(result);
  }

  limitPatience(): void {
    this.patienceMs = LAST_PATIENCE_MS;
  }

  /** The requests have gone out, so their results are kept until the database is back. */
  private async persist(results: Result[]): Promise<(Recorded | undefined | Error)[]> {
    for (;;) {
      try {
        const recorded = await this.deps.db.transaction((tx) => this.write(tx, results));
        this.failingSince = undefined;
        return recorded;
      } catch (error) {
        if (!(error instanceof DatabaseUnavailable)) {
          if (results.length === 1) throw error;
          return eachAlone(results, (one) => this.persist(one));
        }
        this.failingSince ??= performance.now();
        if (performance.now() - this.failingSince >= this.patienceMs) throw error;
        await sleep(RETRY_MS);
      }
    }
  }

  private async write(tx: Transaction, results: Result[]): Promise<(Recorded | undefined)[]> {
    const { allowance } = this.deps;
    const leased = results.map(({ job }) => job.entry);
    const failing = results.filter(({ attempt }) => attempt.error).map(({ job }) => job.entry.webhookId);
    const [, entries, records, census] = await Promise.all([
      lockWebhooks(tx, webhookIdsOf(leased)),
      refreshLeased(tx, leased),
      readHealth(tx, webhookIdsOf(leased), { lock: failing.length > 0 }),
      failing.length > 0 && allowance.grouping ? countWorkflows(tx, failing) : undefined,
    ]);
    const [moves, health] = [new Moves(), new HealthReview(records)];
    const attempts: AttemptRecord[] = [];
    const alerts: Alert[] = [];
    const wakeUps: WakeUp[] = [];

    const recorded = results.map((result) => {
      const { job, attempt } = result;
      const entry = entries.get(job.entry);
      // Only the lease's holder records, so each step of a schedule is counted once.
      if (!entry) return undefined;
      const kept = entry.request === 'erase' ? { ...attempt, ...ERASED_ATTEMPT } : attempt;
      moves.make('record', entry, health.outcomeOf(result), attempt.startedAt, new Date(endOf(attempt)));
      health.note(result, entry);

      const wakeUp = this.followUp(job.entry, entry, moves, attempt.error ? census : undefined);
      if (wakeUp) wakeUps.push(wakeUpFor(entry, wakeUp));
      const burstId = wakeUp || entry.workflow !== 'none' ? null : job.entry.burstId;
      attempts.push({ deliveryId: entry.id, burstId, attempt: kept });

      const lastError = attempt.error?.message ?? null;
      if (entry.state === 'FAILED' && !job.event.isTest) alerts.push(deliveryAlert({ ...entry, lastError }));
      return { entry, lastError };
    });

    await raiseAlerts(tx, [...alerts, ...(await health.failWebhooks(tx))]);
    const writes = [
      saveMoves(tx, moves),
      insertAttempts(tx, attempts),
      health.save(tx),
      askForWakeUps(tx, wakeUps),
    ];
    await tx.commitWith(Promise.all(writes));
    return recorded;
  }

  /** Settles what its own workflow does after the attempt. After one in a burst, says why it is to get one, if it is. */
  private followUp(before: Entry, entry: Entry, moves: Moves, census: Census | undefined) {
    const { allowance } = this.deps;
    if (!before.burstId && entry.state !== 'ready') {
      const workflow = hasEnded(entry) ? 'none' : allowance.waitOf(entry, census, before.attemptCount > 0);
      moves.make('setWorkflow', entry, workflow);
    }
    if (!before.burstId || entry.workflow !== 'none') return undefined;
    if (before.trigger === 'resend') return 'change';
    return census && allowance.adopts(entry, census) ? 'failure' : undefined;
  }
}
