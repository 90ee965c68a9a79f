import type { Scope } from '../core/access.js';
import type { StoredStatus } from '../core/delivery.js';
import { only, type Queryable } from './database.js';
import { IS_HELD } from './deliveries.js';
import { Conditions } from './paging.js';

/** Each query walks an index in order and stops here, so that its cost does not grow with the table. */
const MOST_ROWS = 100_000;

export interface StatsFilter {
  tenant?: string;
  webhookId?: string;
}

interface Activity {
  counts: { bucket: number; status: StoredStatus; count: number }[];
  countedSince: Date | null;
  latencyMs: { p50: number; p95: number; p99: number } | null;
  failingWebhooks: {
    webhookId: string;
    tenant: string;
    failed: number;
    retrying: number;
    total: number;
    lastError: string | null;
  }[];
}

interface Unfinished {
  pending: number;
  retrying: number;
  held: number;
  oldestCreatedAt: Date | null;
  capped: boolean;
}

const matching = (scope: Scope, { tenant, webhookId }: StatsFilter) =>
  new Conditions()
    .and('d.tenant = ?', scope.tenant)
    .and('d.tenant = ?', tenant)
    .and('d.webhook_id = ?', webhookId);

/** What became of the deliveries created since then. Buckets are numbered from the epoch. */
export async function readActivity(
  db: Queryable,
  scope: Scope,
  { since, bucketMs, ...filter }: StatsFilter & { since: Date; bucketMs: number },
): Promise<Activity> {
  const where = matching(scope, filter).and('d.created_at >= ?', since);
  const rows = await db.query<Activity>(
    `with newest as materialized (
       select created_at, status, webhook_id, tenant, last_attempt_at, last_error,
         date_part('epoch', finished_at - greatest(created_at, deliver_at)) * 1000 as ms
       from deliveries d where ${where} order by created_at desc, seq desc limit ${MOST_ROWS + 1}
     ), counted as not materialized (select * from newest limit ${MOST_ROWS})
     select
       (select min(created_at) from newest having count(*) > ${MOST_ROWS}) as counted_since,
       (select coalesce(json_agg(c), '[]') from (
          select floor(date_part('epoch', created_at) * 1000 / $${where.values.length + 1}) as bucket, status, count(*)
          from counted group by 1, 2) c) as counts,
       (select json_build_object('p50', p[1], 'p95', p[2], 'p99', p[3]) from (
          select percentile_disc(array[0.5, 0.95, 0.99]) within group (order by round(greatest(ms, 0))) as p
          from counted where status = 'SUCCEEDED') l where p is not null) as latency_ms,
       (select coalesce(json_agg(f), '[]') from (
          select worst.*, (
            select last_error from counted where webhook_id = "webhookId" and status in ('FAILED', 'RETRYING')
            order by last_attempt_at desc limit 1) as "lastError"
          from (
            select webhook_id as "webhookId", tenant, count(*) as total,
              count(*) filter (where status = 'FAILED') as failed,
              count(*) filter (where status = 'RETRYING') as retrying
            from counted group by 1, 2) worst
          where failed + retrying > 0 order by failed + retrying desc, "webhookId" limit 10) f) as failing_webhooks`,
    [...where.values, bucketMs],
  );
  return only(rows);
}

export async function countUnfinished(db: Queryable, scope: Scope, filter: StatsFilter): Promise<Unfinished> {
  const where = matching(scope, filter);
  const oldest = (status: StoredStatus) =>
    `(select created_at, status, ${IS_HELD} as held, row_number() over (order by created_at, seq) as place
      from deliveries d where ${where} and d.status = '${status}' order by created_at, seq limit ${MOST_ROWS})`;
  const rows = await db.query<Unfinished>(
    `select count(*) filter (where status = 'PENDING' and not held) as pending,
       count(*) filter (where status = 'RETRYING' and not held) as retrying,
       count(*) filter (where held) as held, min(created_at) as oldest_created_at,
       coalesce(max(place) = ${MOST_ROWS}, false) as capped
     from (${oldest('PENDING')} union all ${oldest('RETRYING')}) unfinished`,
    where.values,
  );
  return only(rows);
}
