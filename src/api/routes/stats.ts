import { parseDuration } from '../../core/duration.js';
import { countUnfinished, readActivity } from '../../store/stats.js';
import { READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { statsQuery, statsSchema } from '../schemas/stats.js';

const MOST_BUCKETS = 60;
const BUCKET_SIZES = ['1s', '5s', '15s', '1m', '5m', '10m', '30m', '1h', '3h', '6h'].map(parseDuration);
const WIDEST_BUCKET = parseDuration('12h');

type Counts = Awaited<ReturnType<typeof readActivity>>['counts'];

function outcomesOf(counts: Counts) {
  const sum = (wanted: Counts[number]['status']) =>
    counts.reduce((total, { status, count }) => total + (status === wanted ? count : 0), 0);
  return {
    succeeded: sum('SUCCEEDED'),
    failed: sum('FAILED'),
    retrying: sum('RETRYING'),
    pending: sum('PENDING'),
    cancelled: sum('CANCELLED'),
  };
}

export const statsRoutes: Routes = async (app, { db }) => {
  app.get(
    '/v1/stats',
    {
      config: READERS,
      schema: {
        tags: ['Deliveries'],
        operationId: 'getStats',
        summary: 'Read outcomes over time, latency, the backlog and the webhooks that fail most',
        querystring: statsQuery,
        response: { 200: statsSchema },
      },
    },
    async ({ caller, query: { span, ...filter } }) => {
      const spanMs = parseDuration(span);
      const bucketMs = BUCKET_SIZES.find((size) => spanMs / size <= MOST_BUCKETS) ?? WIDEST_BUCKET;
      const now = Date.now();
      const first = Math.floor((now - spanMs) / bucketMs);
      const since = new Date(first * bucketMs);
      const { counts, countedSince, ...activity } = await readActivity(db, caller, {
        ...filter,
        since,
        bucketMs,
      });
      const backlog = await countUnfinished(db, caller, filter);
      return {
        ...activity,
        since: since.toISOString(),
        bucketMs,
        countedSince: countedSince?.toISOString() ?? null,
        totals: outcomesOf(counts),
        buckets: Array.from({ length: Math.floor(now / bucketMs) - first + 1 }, (_, index) => ({
          start: new Date((first + index) * bucketMs).toISOString(),
          ...outcomesOf(counts.filter(({ bucket }) => bucket === first + index)),
        })),
        backlog: { ...backlog, oldestCreatedAt: backlog.oldestCreatedAt?.toISOString() ?? null },
      };
    },
  );
};
