// A sender on graphile-worker: the events and their jobs in one statement, then a job for each delivery.
import { Logger, run } from 'graphile-worker';
import pg from 'pg';
import { deliverStored, eventColumns, INSERT_EVENTS, serve, TABLES } from './common.js';

const concurrency = Number(process.env.QUEUE_CONCURRENCY ?? 10);
const connectionString = process.env.DATABASE_URL;
const pool = new pg.Pool({ connectionString, max: concurrency + 1 });
const publishPool = new pg.Pool({ connectionString, max: 10 });
await pool.query(TABLES);

// Its first retry comes e seconds after a failure, which is the delay that the other senders are given too.
await run({
  pgPool: pool,
  concurrency,
  pollInterval: 500,
  noHandleSignals: true,
  logger: new Logger(() => () => {}),
  taskList: { deliver: (job) => deliverStored(pool, job) },
});

const ENQUEUE = `with stored as (${INSERT_EVENTS})
  select count(*) from graphile_worker.add_jobs(array(
    select ('deliver', payload, null, null, null, null, null, null)::graphile_worker.job_spec
    from json_array_elements($4::json) payload))`;

await serve((events, deliveries) =>
  publishPool.query({
    name: 'enqueue',
    text: ENQUEUE,
    values: [...eventColumns(events), JSON.stringify(deliveries)],
  }),
);
