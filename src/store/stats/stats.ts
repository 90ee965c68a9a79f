import { EVERY_TENANT, type Scope } from '../../core/access.js';
import type { StoredStatus } from '../../core/delivery.js';
import { findAnyWebhook } from '../config/webhooks.js';
import { FAILING } from '../history/deliveries.js';
import { type Database, only, type Queryable } from '../postgres/database.js';
import { IS_HELD } from '../queue/gate.js';
import { asTally, GRAINS, periodOf } from './rules.js';

/** Up to this many deliveries, a figure that tallies do not hold exactly is read from the deliveries themselves. */
export const READ_ONE_BY_ONE = 10_000;
const FAILING_WEBHOOKS = 10;

/** With a webhook, the tenant is that webhook's. With neither, it is the installation. */
interface Subject {
  tenant?: string;
  webhookId?: string;
}

export interface StatsRequest extends Subject {
  scope: Scope;
  /** The start of a bucket. */
  since: Date;
  bucketMs: number;
}

export interface Count {
  period: Date;
  status: StoredStatus;
  isHeld: boolean;
  count: number;
}

export const sumOf = (counts: Pick<Count, 'status' | 'count'>[], status?: StoredStatus) =>
  counts.reduce((sum, each) => sum + (!status || each.status === status ? each.count : 0), 0);

// Every statement takes a webhook, a tenant and a start. The first two are empty to mean all, as in `tallies`.
const OF_SUBJECT = `($1::text = '' or webhook_id = $1) and ($2::text = '' or tenant = $2)`;
const IN_WINDOW = `created_at >= $3::timestamptz and ${OF_SUBJECT}`;
const SUBJECTS_OWN = 'webhook_id = $1 and tenant = $2';
const SUM = 'sum(count)::bigint';

type Read = <Row>(sql: string) => Promise<Row[]>;

const readerOf =
  (tx: Queryable, { webhookId = '', tenant = '' }: Subject, since: Date | '-infinity'): Read =>
  (sql) =>
    tx.query(sql, [webhookId, tenant, since]);

/** Buckets too short for any tally belong to spans of five minutes at most, which are counted one by one. */
function ended(grain: number, whichTallies: string): string {
  if (grain === 1) {
    return `select ${asTally(1)} from (
      select d.*, coalesce(u.status, 'SUCCEEDED') as status, 1 as count,
        (select finished_at from delivery_states where id = d.id) - greatest(created_at, deliver_at) as took
      from deliveries d left join (select id, status from undelivered where ${IN_WINDOW}) u using (id)
      where ${IN_WINDOW} and not exists (select from queue where id = d.id and ${IN_WINDOW}) offset 0) d`;
  }
  return `select period, status, latency_ms, webhook_id, tenant, count from tallies
    where grain = ${grain} and period >= $3 and ${whichTallies}
    union all select ${asTally(grain)} from tally_changes where ${IN_WINDOW}`;
}

const QUEUED = `(select created_at, queue_status(request, trigger) as status, ${IS_HELD} as is_held, webhook_id, tenant
  from queue d where ${IN_WINDOW})`;

/** Oldest first. */
const readCounts = (read: Read, grain: number) =>
  read<Count>(
    `select period, status, false as is_held, ${SUM} as count from (${ended(grain, SUBJECTS_OWN)}) c group by 1, 2
     union all select ${periodOf('created_at', grain)}, status, is_held, count(*) from ${QUEUED} q group by 1, 2, 3
     order by 1`,
  );

/** No tenant has a space in its id, so this has no deliveries. */
const NOBODY: Subject = { tenant: ' ' };

async function subjectOf(tx: Queryable, { scope, tenant, webhookId }: StatsRequest): Promise<Subject> {
  const tenants = [scope.tenant ?? undefined, tenant].filter((each) => each !== undefined);
  if (webhookId !== undefined) {
    const webhook = await findAnyWebhook(tx, EVERY_TENANT, webhookId);
    tenants.push(webhook?.tenant ?? '');
  }
  return tenants.every((each) => each && each === tenants[0]) ? { tenant: tenants[0], webhookId } : NOBODY;
}

async function exactLatency(read: Read) {
  const rows = await read<{ p50: number; p95: number; p99: number }>(
    `select p[1] as p50, p[2] as p95, p[3] as p99 from (
       select percentile_disc(array[0.5, 0.95, 0.99]) within group (order by
         round(greatest(date_part('epoch', finished_at - greatest(created_at, deliver_at)) * 1000, 0))) as p
       from delivery_states where ${IN_WINDOW} and status = 'SUCCEEDED') latency`,
  );
  return only(rows);
}

async function estimatedLatency(read: Read, grain: number, succeeded: number) {
  const steps = await read<{ latencyMs: number; count: number }>(
    `select latency_ms, ${SUM} as count from (${ended(grain, SUBJECTS_OWN)}) c
     where status = 'SUCCEEDED' group by 1 order by 1`,
  );
  function at(share: number): number {
    let reached = 0;
    const step = steps.find(({ count }) => {
      reached += count;
      return reached >= share * succeeded;
    });
    return step?.latencyMs ?? 0;
  }
  return { p50: at(0.5), p95: at(0.95), p99: at(0.99) };
}

type Failures = Record<'webhookId' | 'tenant', string> &
  Record<'failed' | 'retrying' | 'held' | 'queued', number>;

const mostFailures = (read: Read, grain: number) =>
  read<Failures>(
    `select webhook_id, tenant, sum(failed)::bigint as failed, sum(retrying)::bigint as retrying,
       sum(held)::bigint as held, sum(queued)::bigint as queued
     from (select webhook_id, tenant, count as failed, 0 as retrying, 0 as held, 0 as queued
           from (${ended(grain, `webhook_id <> '' and ${OF_SUBJECT}`)}) c where status = 'FAILED'
           union all
           select webhook_id, tenant, 0, (status = 'RETRYING')::integer, (status = 'RETRYING' and is_held)::integer, 1
           from ${QUEUED} q) c
     group by 1, 2 having sum(failed + retrying) > 0
     order by sum(failed + retrying) desc, webhook_id limit ${FAILING_WEBHOOKS}`,
  );

/** The errors are looked for among the newest of these webhooks' failures, in one reading of the queue. */
async function lastErrorsOf(tx: Queryable, webhookIds: string[], since: Date) {
  const rows = await tx.query<{ webhookId: string; lastError: string | null }>(
    `select distinct on (d.webhook_id) d.webhook_id, s.last_error
     from (select id, webhook_id, row_number() over (partition by webhook_id order by created_at desc) as place
           from ${FAILING} d where webhook_id = any($1::text[]) and created_at >= $2) d,
       lateral (select last_error, last_attempt_at from delivery_states where id = d.id limit 1) s
     where place <= 100 order by d.webhook_id, s.last_attempt_at desc nulls last`,
    [webhookIds, since],
  );
  return new Map(rows.map(({ webhookId, lastError }) => [webhookId, lastError]));
}

async function readFailingWebhooks(tx: Queryable, read: Read, grain: number, since: Date) {
  const failures = await mostFailures(read, grain);
  const webhookIds = failures.map(({ webhookId }) => webhookId);
  const errors = await lastErrorsOf(tx, webhookIds, since);
  const described = [];
  for (const { queued, ...webhook } of failures) {
    const sql = `select coalesce(${SUM}, 0) as count from (${ended(grain, SUBJECTS_OWN)}) c`;
    const { count } = only(await readerOf(tx, webhook, since)<{ count: number }>(sql));
    described.push({ ...webhook, total: count + queued, lastError: errors.get(webhook.webhookId) ?? null });
  }
  return described;
}

/** All that has not ended, whenever it was created. */
export async function countWaiting(db: Queryable, subject: Subject) {
  const read = readerOf(db, subject, '-infinity');
  const rows = await read<Record<'pending' | 'retrying' | 'held', number> & { oldestCreatedAt: Date | null }>(
    `select count(*) filter (where status = 'PENDING' and not is_held) as pending,
       count(*) filter (where status = 'RETRYING' and not is_held) as retrying,
       count(*) filter (where is_held) as held, min(created_at) as oldest_created_at
     from ${QUEUED} q where status <> 'CANCELLED'`,
  );
  return only(rows);
}

/** What became of the deliveries created since then, and the backlog, as of one moment and on one core. */
export function readStats(db: Database, request: StatsRequest) {
  return db.transaction(async (tx) => {
    await tx.query('set transaction isolation level repeatable read, read only');
    await tx.query(
      `select set_config('max_parallel_workers_per_gather', '0', true), set_config('work_mem', '32MB', true)`,
    );
    const { since, bucketMs } = request;
    const subject = await subjectOf(tx, request);
    const grain = [GRAINS.coarse, GRAINS.fine].find((seconds) => bucketMs % (seconds * 1000) === 0) ?? 1;
    const read = readerOf(tx, subject, since);

    const counts = await readCounts(read, grain);
    const succeeded = sumOf(counts, 'SUCCEEDED');
    const latencyIsEstimate = succeeded > 0 && sumOf(counts) > READ_ONE_BY_ONE;
    const readLatency = () =>
      latencyIsEstimate ? estimatedLatency(read, grain, succeeded) : exactLatency(read);
    return {
      counts,
      held: counts.filter(({ isHeld }) => isHeld),
      latencyMs: succeeded > 0 ? await readLatency() : null,
      latencyIsEstimate,
      backlog: await countWaiting(tx, subject),
      failingWebhooks: await readFailingWebhooks(tx, read, grain, since),
    };
  });
}
