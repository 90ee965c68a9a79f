import { setTimeout as sleep } from 'node:timers/promises';
import { Batcher } from '../core/batcher.js';
import { groupBy } from '../core/collections.js';
import { type Alert, deliveryAlert, raiseAlerts } from '../routing/own-events.js';
import { type Recorded, recordAttempts } from '../store/history/attempts.js';
import { type Database, DatabaseUnavailable, type Queryable } from '../store/postgres/database.js';
import { type Job, takeNextInKeys } from '../store/queue/claims.js';
import { saveHealth } from '../store/queue/health.js';
import type { Result } from './attempt.js';
import { countStreaks, failWebhooks, healthOf, type Settled } from './webhook-failures.js';

const RETRY_MS = 250;
/** How long an outage may hold up a worker that is stopping. */
const LAST_PATIENCE_MS = 5000;

type Receipt = { recorded: Recorded; next: Job | undefined };

const keyOf = ({ webhookId, orderingKey }: Job) => `${webhookId} ${orderingKey}`;

/** Commits attempts as they end, together with what they mean for their webhooks. */
export class Recorder {
  private readonly batcher = new Batcher<Result, Receipt | undefined>((results) => this.persist(results));
  private patienceMs = Infinity;
  private failingSince: number | undefined;

  constructor(private readonly db: Database) {}

  /** Undefined when the claim was lost meanwhile, and the attempt therefore does not count. */
  record(result: Result): Promise<Receipt | undefined> {
    return this.batcher.add(result);
  }

  limitPatience(): void {
    this.patienceMs = LAST_PATIENCE_MS;
  }

  /** The requests have gone out, so their results are kept until the database is back. */
  private async persist(results: Result[]): Promise<(Receipt | undefined | Error)[]> {
    // A late result under a lost claim must not displace the one under the new claim.
    if (new Set(results.map(({ job }) => job.id)).size < results.length)
      return this.persistEachAlone(results);
    for (;;) {
      try {
        const recorded = await this.db.transaction((tx) => write(tx, results));
        this.failingSince = undefined;
        return recorded;
      } catch (error) {
        if (!(error instanceof DatabaseUnavailable)) {
          if (results.length === 1) throw error;
          return this.persistEachAlone(results);
        }
        this.failingSince ??= performance.now();
        if (performance.now() - this.failingSince >= this.patienceMs) throw error;
        await sleep(RETRY_MS);
      }
    }
  }

  /** One result that the database refuses must not have all the others sent again. */
  private async persistEachAlone(results: Result[]) {
    const outcomes: (Receipt | undefined | Error)[] = [];
    for (const each of results)
      outcomes.push(...(await this.persist([each]).catch((error: Error) => [error])));
    return outcomes;
  }
}

async function write(tx: Queryable, results: Result[]): Promise<(Receipt | undefined)[]> {
  const byWebhook = groupBy(results, ({ job }) => job.webhookId);
  const [rows, failingSince] = await Promise.all([
    recordAttempts(tx, results),
    saveHealth(
      tx,
      [...byWebhook].map(([id, own]) => healthOf(id, own)),
    ),
  ]);
  const byId = new Map(rows.map((row) => [row.id, row]));
  const counted = results.filter(({ job }) => byId.has(job.id));
  const standing = { failingSince, streaks: await countStreaks(tx, counted) };
  const going = counted.filter(({ wantsNext }) => wantsNext).map(({ job }) => job);
  const nextByKey = groupBy(await takeNextInKeys(tx, going), keyOf);
  const failures = results.flatMap((result): Settled[] => {
    const recorded = byId.get(result.job.id);
    return recorded && result.attempt.error ? [{ ...result, recorded }] : [];
  });
  const real = failures.filter(({ job, recorded }) => !job.isTest && recorded.status !== 'CANCELLED');
  await raiseAlerts(tx, [...real.flatMap(alertIfFailed), ...(await failWebhooks(tx, real, standing))]);
  return results.map(({ job, wantsNext }) => {
    const recorded = byId.get(job.id);
    return recorded && { recorded, next: wantsNext ? nextByKey.get(keyOf(job))?.[0] : undefined };
  });
}

function alertIfFailed({ job, recorded }: Settled): Alert[] {
  return recorded.status === 'FAILED' ? [deliveryAlert({ ...job, ...recorded })] : [];
}
