import pg from 'pg';
import utils from 'pg/lib/utils.js';
import { beforeAll, expect, it } from 'vitest';
import { createOperator } from '../simulation/operator.js';
import { connect } from '../simulation/postgres.js';
import { runWorld } from '../simulation/simulate.js';
import { MOODS } from '../simulation/subscribers.js';
import { createTemplate } from '../simulation/template.js';
import { startWorker } from '../simulation/worker.js';
import { sleep } from '../simulation/world.js';
import { runSql } from '../support/databases.js';

// A real worker does a little of everything, on the simulation's clock, beside 100,000 deliveries.

/** For one scan, with all its loops. Most of its pages are for dead rows, which the simulation keeps. */
const MOST = { rows: 300, pages: 150 };

const WEBHOOKS = [
  { mood: 'quick', maxConcurrency: 4 },
  { mood: 'refusing', maxConcurrency: 4 },
  // It has a backlog.
  { mood: 'hanging', maxConcurrency: 2, rateLimit: 10 },
  { mood: 'quick', maxConcurrency: 4, status: 'PAUSED' },
];

const idOf = (group) => `('0000000${group}' || lpad(n::text, 24, '0'))::uuid`;
const headerOf = (group) => `${idOf(group)} as id, 1000 + n as seq, now() - interval '1 day' as created_at,
  null::timestamptz, 'old' || lpad((n / 5)::text, 5, '0'), 'old', 'wh' || n / 25000 as webhook_id, 'shop'`;
const ROWS = 'generate_series(0, 99999) n';
const FILL = [
  `insert into events (id, created_at, is_test, type, tenant, attributes, data)
   select 'old' || lpad(n::text, 5, '0'), now(), false, 'old', 'shop', '{}', '{}' from generate_series(0, 19999) n`,
  `insert into deliveries select ${headerOf(1)} from ${ROWS}`,
  // The first two webhooks have much that waits for a time or a key, and the others much that is ready.
  `insert into queue (id, seq, created_at, deliver_at, event_id, event_type, webhook_id, tenant, state, trigger,
     data_bytes, due_at, ordering_key)
   select ${headerOf(1)},
     (case when n >= 50000 then 'ready' when n % 25000 < 10000 then 'waiting' else 'blocked' end)::queue_state,
     'initial', 2, case when n < 50000 then now() + interval '1 day' + n * interval '1 s' end,
     case when n < 50000 then md5((n % 100)::text)::uuid end
   from ${ROWS}`,
  `select setval(pg_get_serial_sequence('queue', 'seq'), 200000)`,
  `insert into undelivered select ${headerOf(2)}, now(), 'FAILED' from ${ROWS}`,
  `insert into attempts (id, delivery_id, started_at, number, trigger, duration_ms, request_headers)
   select ${idOf(3)}, ${idOf(2)}, now(), 1, 'initial', 1, '{}' from ${ROWS}`,
  `insert into wake_ups (delivery_id, webhook_id, reason, wake_at)
   select ${idOf(1)}, 'wh3', 'schedule', now() + interval '1 day' from generate_series(75000, 99999) n`,
];

const scansIn = (node) => [
  ...(node['Node Type'].endsWith('Scan') && node['Relation Name'] ? [node] : []),
  ...(node.Plans ?? []).flatMap(scansIn),
];
const pagesOf = (node) => node['Shared Hit Blocks'] + node['Shared Read Blocks'];

function costOf(scan) {
  const subplans = (scan.Plans ?? []).reduce((pages, node) => pages + pagesOf(node), 0);
  return {
    scan: `${scan['Node Type']} of ${scan['Index Name'] ?? scan['Relation Name']}`,
    rows: (scan['Actual Rows'] + (scan['Rows Removed by Filter'] ?? 0)) * scan['Actual Loops'],
    pages: pagesOf(scan) - subplans,
  };
}

/** While `scans` is set, each statement is first explained and undone, under a plan that is kept as its own is. */
function explaining(client) {
  const names = new Map();
  let isInTransaction = false;
  const spy = {
    scans: undefined,
    connection: client.connection,
    on: (...args) => client.on(...args),
    query(statement, values) {
      const { text } = statement;
      if (/^(begin|commit|rollback)$/.test(text)) isInTransaction = text === 'begin';
      else if (spy.scans) {
        const { scans } = spy;
        if (!names.has(text)) {
          names.set(text, `explained_${names.size}`);
          client.query(`prepare ${names.get(text)} as ${text}`);
        }
        const literals = values
          .map(utils.prepareValue)
          .map((each) => (each === null ? 'null' : pg.escapeLiteral(each)));
        const execute = `execute ${names.get(text)} ${values.length > 0 ? `(${literals})` : ''}`;
        client.query(isInTransaction ? 'savepoint explained' : 'begin');
        client.query(`explain (analyze, buffers, timing off, format json) ${execute}`).then(({ rows }) => {
          for (const scan of scansIn(rows[0]['QUERY PLAN'][0].Plan)) scans.push({ ...costOf(scan), text });
        });
        client.query(isInTransaction ? 'rollback to explained' : 'rollback');
      }
      return client.query(statement, values);
    },
  };
  return spy;
}

const senderFor = ({ world, ledger }, worker) => ({
  async send({ url }, _, timeoutMs) {
    world.note(
      'request',
      [...worker.running].map(({ name }) => name),
    );
    const [reply, ms] = MOODS[ledger.webhooks.find((each) => each.url === url).mood](world, timeoutMs);
    return sleep(ms).then(() => reply);
  },
});

/** Deliveries in their own workflows and in a burst, with keys, on both timers, cancelled, resent and slow. */
async function work({ ledger }, operator) {
  const later = new Date(Date.now() + 1000);
  await operator.publish([{ to: 'wh0', deliverAt: later }, { to: 'wh1' }, { to: 'wh2' }]);
  await sleep(300);
  const keyed = { to: 'wh0', orderingKey: 'a' };
  await operator.publish([...Array(4).fill(keyed), ...Array(4).fill({ to: 'all', deliverAt: later })]);
  await sleep(2500);
  const resent = ledger.deliveries.at(-3);
  await operator.cancel(resent);
  await operator.resend(resent);
  await sleep(2000);
}

const seen = {};

beforeAll(async () => {
  const { url, drop } = await (await createTemplate())();
  await runSql(url, 'vacuum analyze');
  const { client, close } = await connect(url);
  const spy = explaining(client);

  async function story(simulation) {
    const { world, postgres } = simulation;
    const operator = createOperator(simulation);
    for (const webhook of WEBHOOKS) await operator.addWebhook({ rateLimit: null, timeout: '4s', ...webhook });
    startWorker(simulation);

    async function observe(name, preparations) {
      spy.scans = undefined;
      for (const sql of preparations) await postgres.direct.query(sql);
      const from = world.trace.length;
      spy.scans = [];
      await work(simulation, operator);
      seen[name] = { scans: spy.scans, trace: world.trace.slice(from).join('\n') };
    }
    await observe('while the tables are empty', []);
    await observe('while the tables were empty', FILL);
    await observe('from the statistics of empty tables', ['discard plans']);
    await observe('from fresh statistics', ['set default_statistics_target = 10', 'analyze']);
  }

  const scenario = { options: { grouping: true, workflowRate: 2, maxInFlight: 4096 } };
  const { broken } = await runWorld(1, spy, story, { scenario, senderFor }).finally(close).finally(drop);
  expect(broken).toEqual([]);
});

it.each(['while the tables were empty', 'from the statistics of empty tables', 'from fresh statistics'])(
  'the hot statements read little of large tables, when planned %s',
  (name) => {
    const { scans, trace } = seen[name];
    for (const activity of ['advanceDelivery', 'sendBurst', 'queueDueDeliveries'])
      expect(trace.includes(activity), activity).toBe(true);
    expect(scans.length).toBeGreaterThan(100);
    const tooLarge = scans.filter(({ rows, pages }) => rows > MOST.rows || pages > MOST.pages);
    expect([...new Map(tooLarge.map((each) => [each.scan + each.text, each])).values()]).toEqual([]);
  },
);
