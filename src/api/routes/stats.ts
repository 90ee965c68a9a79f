import type { z } from 'zod';
import type { Scope } from '../../core/access.js';
import { parseDuration } from '../../core/duration.js';
import type { Database } from '../../store/postgres/database.js';
import { type Count, readStats, sumOf } from '../../store/stats/stats.js';
import { READERS } from '../auth.js';
import type { Routes } from '../context.js';
import { statsQuery, statsSchema } from '../schemas/stats.js';
import { StatsTurns } from '../stats-turns.js';

const MOST_BUCKETS = 60;
const BUCKET_SIZES = ['1s', '5s', '15s', '1m', '5m', '10m', '30m', '1h', '3h', '6h'].map(parseDuration);
const WIDEST_BUCKET = parseDuration('12h');

const outcomesOf = (counts: Count[], held: Count[]) => ({
  succeeded: sumOf(counts, 'SUCCEEDED'),
  failed: sumOf(counts, 'FAILED'),
  retrying: sumOf(counts, 'RETRYING'),
  pending: sumOf(counts, 'PENDING'),
  cancelled: sumOf(counts, 'CANCELLED'),
  held: { pending: sumOf(held, 'PENDING'), retrying: sumOf(held, 'RETRYING') },
});

type Question = z.output<typeof statsQuery> & { scope: Scope };
type Answer = z.input<typeof statsSchema>;

async function answer(db: Database, { span, ...subject }: Question): Promise<Answer> {
  const spanMs = parseDuration(span);
  const bucketMs = BUCKET_SIZES.find((size) => spanMs / size <= MOST_BUCKETS) ?? WIDEST_BUCKET;
  const now = Date.now();
  const first = Math.floor((now - spanMs) / bucketMs);
  const since = new Date(first * bucketMs);
  const { counts, held, backlog, ...rest } = await readStats(db, { ...subject, since, bucketMs });
  const within = (all: Count[], bucket: number) =>
    all.filter(({ period }) => Math.floor(period.getTime() / bucketMs) === bucket);
  return {
    ...rest,
    since: since.toISOString(),
    bucketMs,
    countedSince: null,
    totals: outcomesOf(counts, held),
    buckets: Array.from({ length: Math.floor(now / bucketMs) - first + 1 }, (_, index) => ({
      start: new Date((first + index) * bucketMs).toISOString(),
      ...outcomesOf(within(counts, first + index), within(held, first + index)),
    })),
    backlog: { ...backlog, oldestCreatedAt: backlog.oldestCreatedAt?.toISOString() ?? null, capped: false },
  };
}

export const statsRoutes: Routes = async (app, { db }) => {
  const turns = new StatsTurns<Answer>();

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
    ({ caller, query }) => turns.ask(caller, query, () => answer(db, { ...query, scope: caller })),
  );
};
