import type { Scope } from '../../core/access.js';
import type { StoredStatus } from '../../core/delivery.js';
import { type Database, only, type Queryable } from '../postgres/database.js';
import { Conditions } from '../postgres/paging.js';
import { type Count, type Failures, type Subject, TallyReader, type Window } from './reader.js';
import { GRAINS } from './rules.js';

/** Up to this many deliveries, a figure that tallies do not hold exactly is read from the deliveries themselves. */
export const READ_ONE_BY_ONE = 10_000;
const FAILING_WEBHOOKS = 10;

export interface StatsRequest extends Subject {
  scope: Scope;
  /** The start of a bucket. */
  since: Date;
  bucketMs: number;
}

export const sumOf = (counts: Count[], status?: StoredStatus) =>
  counts.reduce((sum, each) => sum + (!status || each.status === status ? each.count : 0), 0);

const matching = ({ tenant, webhookId }: Subject) =>
  new Conditions().and('tenant = ?', tenant).and('webhook_id = ?', webhookId);

/** No tenant has a space in its id, so this has no deliveries. */
const NOBODY: Subject = { tenant: ' ' };

async function subjectOf(tx: Queryable, { scope, tenant, webhookId }: StatsRequest): Promise<Subject> {
  const tenants = [scope.tenant ?? undefined, tenant].filter((each) => each !== undefined);
  if (webhookId !== undefined) {
    const [delivery] = await tx.query<{ tenant: string }>(
      'select tenant from deliveries where webhook_id = $1 order by created_at desc limit 1',
      [webhookId],
    );
    tenants.push(delivery?.tenant ?? '');
  }
  return tenants.every((each) => each && each === tenants[0]) ? { tenant: tenants[0], webhookId } : NOBODY;
}

/** Buckets too short for any tally belong to spans of five minutes at most, which are counted one by one. */
function windowOf({ since, bucketMs }: StatsRequest, talliedSince: string): Window {
  const grain = [GRAINS.coarse, GRAINS.fine].find((seconds) => bucketMs % (seconds * 1000) === 0);
  return grain ? { grain, since, talliedSince } : { grain: 1, since, talliedSince: 'infinity' };
}

const percentiles = (at: (share: number) => number) => ({ p50: at(0.5), p95: at(0.95), p99: at(0.99) });

async function exactLatency(tx: Queryable, subject: Subject, since: Date) {
  const where = matching(subject).and('created_at >= ?', since);
  const rows = await tx.query<{ p50: number; p95: number; p99: number }>(
    `select p[1] as p50, p[2] as p95, p[3] as p99 from (
       select percentile_disc(array[0.5, 0.95, 0.99]) within group (order by
         round(greatest(date_part('epoch', finished_at - greatest(created_at, deliver_at)) * 1000, 0))) as p
       from deliveries where ${where} and status = 'SUCCEEDED') latency`,
    where.values,
  );
  return only(rows);
}

async function estimatedLatency(reader: TallyReader, succeeded: number) {
  const steps = await reader.latencies();
  return percentiles((share) => {
    let reached = 0;
    const step = steps.find(({ count }) => {
      reached += count;
      return reached >= share * succeeded;
    });
    return step?.latencyMs ?? 0;
  });
}

/** A busy webhook's error is looked for only among the newest of its failures. */
async function describeFailures(tx: Queryable, failures: Failures, window: Window, anyHeld: boolean) {
  const reader = new TallyReader(tx, failures, window);
  const counts = await reader.counts();
  const total = sumOf(counts);
  const newest = counts.findLast(({ status, count }) => count > 0 && ['FAILED', 'RETRYING'].includes(status));
  const period = total > READ_ONE_BY_ONE / FAILING_WEBHOOKS ? newest?.period : undefined;
  const where = matching({ webhookId: failures.webhookId })
    .and('created_at >= ?', period ?? window.since)
    .and('created_at < ?', period && new Date(period.getTime() + window.grain * 1000));
  const [latest] = await tx.query<{ lastError: string | null }>(
    `select last_error from (
       select last_error, last_attempt_at from deliveries where ${where} and status in ('FAILED', 'RETRYING')
       order by created_at desc limit ${READ_ONE_BY_ONE / FAILING_WEBHOOKS}) newest
     order by last_attempt_at desc nulls last limit 1`,
    where.values,
  );
  const held = anyHeld && failures.retrying > 0 ? sumOf(await reader.held(), 'RETRYING') : 0;
  return { ...failures, held, total, lastError: latest?.lastError ?? null };
}

/** The tallies say in which period to look, so that the search passes few other deliveries. */
async function oldestUnfinished(tx: Queryable, subject: Subject, talliedSince: string): Promise<Date | null> {
  const counts = await new TallyReader(tx, subject, { grain: GRAINS.coarse, talliedSince }).unfinished();
  const oldest = counts.filter(({ count }) => count > 0);
  const times: number[] = [];
  for (const { status, period } of oldest.filter(
    (each) => each.period.getTime() === oldest[0]?.period.getTime(),
  )) {
    const where = matching(subject).and('created_at >= ?', period).and('status = ?', status);
    const sql = `select created_at from deliveries where ${where} order by created_at limit 1`;
    for (const { createdAt } of await tx.query<{ createdAt: Date }>(sql, where.values))
      times.push(createdAt.getTime());
  }
  return times.length > 0 ? new Date(Math.min(...times)) : null;
}

async function readBacklog(tx: Queryable, subject: Subject, talliedSince: string) {
  const reader = new TallyReader(tx, subject, { grain: GRAINS.allTime, talliedSince });
  const counts = await reader.unfinished();
  const isEmpty = sumOf(counts) === 0;
  const held = isEmpty ? [] : await reader.held();
  return {
    pending: sumOf(counts, 'PENDING') - sumOf(held, 'PENDING'),
    retrying: sumOf(counts, 'RETRYING') - sumOf(held, 'RETRYING'),
    held: sumOf(held),
    oldestCreatedAt: isEmpty ? null : await oldestUnfinished(tx, subject, talliedSince),
  };
}

/** What became of the deliveries created since then, and the backlog, as of one moment and on one core. */
export function readStats(db: Database, request: StatsRequest) {
  return db.transaction(async (tx) => {
    await tx.query('set transaction isolation level repeatable read, read only');
    await tx.query(
      `select set_config('max_parallel_workers_per_gather', '0', true), set_config('work_mem', '32MB', true),
         set_config('enable_sort', 'off', true)`,
    );
    const { start } = only(
      await tx.query<{ start: string }>('select created_at::text as start from tally_start'),
    );
    const subject = await subjectOf(tx, request);
    const window = windowOf(request, start);
    const reader = new TallyReader(tx, subject, window);

    const backlog = await readBacklog(tx, subject, start);
    const counts = await reader.counts();
    const held = backlog.held > 0 ? await reader.held() : [];
    const succeeded = sumOf(counts, 'SUCCEEDED');
    const latencyIsEstimate = succeeded > 0 && sumOf(counts) > READ_ONE_BY_ONE;
    const readLatency = () =>
      latencyIsEstimate ? estimatedLatency(reader, succeeded) : exactLatency(tx, subject, request.since);
    const latencyMs = succeeded > 0 ? await readLatency() : null;
    const failingWebhooks = [];
    for (const failures of await reader.mostFailures(FAILING_WEBHOOKS))
      failingWebhooks.push(await describeFailures(tx, failures, window, backlog.held > 0));
    return { counts, held, latencyMs, latencyIsEstimate, backlog, failingWebhooks };
  });
}
