import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startEngine } from '../../src/app/engine.js';
import { readSettings } from '../../src/app/settings.js';
import { Teardown } from '../../src/app/teardown.js';
import { migrate } from '../../src/store/schema/migrate.js';
import { apiClient } from '../support/api.js';
import { createInstallation } from '../support/installation.js';
import { CONVERTED, readFixture } from './fixtures.js';
import { seedOldHistory } from './old-history.js';

const log = pino({ level: process.env.TEST_LOG ? 'debug' : 'silent' });
const DAY_MS = 86_400_000;
const TIME = /(?<=')\d{4}-\d\d-\d\d(?= \d\d:)/g;

/** The dump with its dates moved forward, so that statistics still reach its deliveries. */
function recent(dump) {
  const newest = dump.match(TIME).sort().at(-1);
  const shiftMs = (Math.floor(Date.now() / DAY_MS) - 2) * DAY_MS - Date.parse(newest);
  const moved = (date) => new Date(Date.parse(date) + shiftMs).toISOString().slice(0, 10);
  return dump.replace(TIME, (date) => (date.startsWith('1970') ? date : moved(date)));
}

const iso = (time) => time?.toISOString() ?? null;

/** What the API is to show, by the rules of the old tables. */
async function readOldTables(sql) {
  const deliveries = await sql(
    `select d.*, e.is_test, d.status in ('PENDING', 'RETRYING') and w.status in ('PAUSED', 'FAILED')
       and not forced and stage <> 'claimed' as is_held
     from deliveries d join webhooks w on w.id = d.webhook_id join events e on e.id = d.event_id
     order by d.created_at desc, d.seq desc`,
  );
  const attempts = await sql('select * from attempts order by started_at, number');
  for (const delivery of deliveries) {
    delivery.attempts = attempts.filter((attempt) => attempt.delivery_id === delivery.id);
    delivery.shown = delivery.is_held ? 'HELD' : delivery.status;
  }
  const [{ has_details }] = await sql(`select to_regclass('webhook_details') is not null as has_details`);
  const details = has_details ? await sql('table webhook_details') : [];
  const webhooks = await sql(`select * from webhooks where status <> 'DELETED'`);
  for (const webhook of webhooks) {
    webhook.details = details.find((each) => each.webhook_id === webhook.id);
    const isReal = ({ delivery_id }) =>
      deliveries.some((each) => each.id === delivery_id && each.webhook_id === webhook.id && !each.is_test);
    webhook.attempts = attempts.filter(isReal);
  }
  return { deliveries, webhooks };
}

const attemptView = (attempt) => ({
  id: attempt.id,
  number: attempt.number,
  trigger: attempt.trigger,
  startedAt: iso(attempt.started_at),
  url: attempt.url ?? null,
  durationMs: attempt.duration_ms,
  requestHeaders: attempt.request_headers,
  responseStatus: attempt.response_status,
  responseHeaders: attempt.response_headers ?? {},
  responseBody: attempt.response_body,
  error: attempt.error_code && { code: attempt.error_code, message: attempt.error_message },
});

function healthOf({ attempts }) {
  const failures = attempts.slice(attempts.findLastIndex(({ error_code }) => !error_code) + 1);
  const ok = attempts.length > 0 ? 'HEALTHY' : 'UNKNOWN';
  return {
    health: failures.length > 0 ? 'FAILING' : ok,
    failingSince: iso(failures[0]?.started_at),
    lastError: failures.at(-1)?.error_message ?? null,
  };
}

function countsOf(deliveries) {
  const count = (field, status) => deliveries.filter((each) => each[field] === status).length;
  const by = (field, names) =>
    Object.fromEntries(names.map((name) => [name, count(field, name.toUpperCase())]));
  return {
    totals: by('status', ['succeeded', 'failed', 'retrying', 'pending', 'cancelled']),
    backlog: by('shown', ['pending', 'retrying', 'held']),
  };
}

const SHAPE = `
  select indexdef as line from pg_indexes where schemaname = 'public' and tablename <> 'schema_version'
  union all select concat_ws(' ', table_name, column_name, udt_name, is_nullable, column_default)
    from information_schema.columns where table_schema = 'public' and table_name <> 'schema_version'
  union all select proname from pg_proc where pronamespace = 'public'::regnamespace
  union all select tgname from pg_trigger where not tgisinternal
  order by 1`;

// No worker runs, so nothing moves between the two readings.
describe.each(CONVERTED)('the converted database of %s', (version) => {
  const { encryptionKey } = JSON.parse(readFixture(version, 'database.json'));
  const teardown = new Teardown();
  let api: ReturnType<typeof apiClient>;
  let old: Awaited<ReturnType<typeof readOldTables>>;
  let shape: unknown;

  beforeAll(async () => {
    const { env, sql, close } = await createInstallation({ HOOKWRIGHT_ENCRYPTION_KEY: encryptionKey });
    teardown.add(close);
    await sql(recent(readFixture(version, 'database.sql')));
    old = await readOldTables(sql);
    const engine = await startEngine({ role: 'api', settings: readSettings(env), log });
    teardown.add(engine.stop);
    api = apiClient(engine.url, env.HOOKWRIGHT_ADMIN_KEY);
    shape = await sql(SHAPE);
  });
  afterAll(() => teardown.run());

  test('has the shape of a new one', async () => {
    const { env, sql, close } = await createInstallation();
    onTestFinished(close);
    await migrate(env.DATABASE_URL);
    expect(shape).toEqual(await sql(SHAPE));
  });

  test('shows every delivery and attempt', async () => {
    expect(old.deliveries.length).toBeGreaterThan(20);
    for (const each of old.deliveries) {
      const { attempts, ...shown } = await api.delivery(each.id);
      expect(attempts).toEqual(each.attempts.map(attemptView));
      expect(shown).toMatchObject({
        id: each.id,
        eventId: each.event_id,
        eventType: each.event_type,
        webhookId: each.webhook_id,
        tenant: each.tenant,
        status: each.shown,
        attemptCount: each.attempt_count,
        nextAttemptAt: each.is_held ? null : iso(each.next_attempt_at),
        lastError: each.last_error,
        erased: each.erased ?? false,
        createdAt: iso(each.created_at),
      });
    }
  });

  test.each(['', 'PENDING', 'RETRYING', 'HELD', 'SUCCEEDED', 'FAILED', 'CANCELLED'])(
    'lists the deliveries with the status "%s" in their order',
    async (status) => {
      const { data } = await api.ok('GET', `/v1/deliveries?limit=250${status && `&status=${status}`}`);
      const wanted = old.deliveries.filter(({ shown }) => !status || shown === status);
      expect(data.map(({ id }) => id)).toEqual(wanted.map(({ id }) => id));
    },
  );

  test('shows every webhook, with the health that its attempts give it', async () => {
    for (const each of old.webhooks) {
      expect(await api.ok('GET', `/v1/webhooks/${each.id}`)).toMatchObject({
        tenant: each.tenant,
        profile: each.profile,
        status: each.status,
        externalId: each.details?.external_id ?? null,
        metadata: each.details?.metadata ?? {},
        createdAt: iso(each.created_at),
        updatedAt: iso(each.details?.updated_at ?? each.created_at),
        ...healthOf(each),
      });
    }
  });

  test('counts every delivery once: in all, for its tenant and for its webhook', async () => {
    const expectCounts = async (query, isCounted) =>
      expect(await api.ok('GET', `/v1/stats?span=30d${query}`), query).toMatchObject(
        countsOf(old.deliveries.filter(isCounted)),
      );
    await expectCounts('', () => true);
    for (const { id, tenant } of old.webhooks) {
      await expectCounts(`&tenant=${tenant}`, (each) => each.tenant === tenant);
      await expectCounts(`&webhookId=${id}`, (each) => each.webhook_id === id);
    }
  });
});

test('of the workflows that 0.1.1 owed to the failures of an outage, only a few are started', async () => {
  const { env, sql, close } = await createInstallation();
  onTestFinished(close);
  await sql(readFixture('0.1.1', 'database.sql'));
  await seedOldHistory(sql, 5000);
  await sql(`update deliveries set handover_at = now() where stage = 'timer' and not has_workflow`);
  await migrate(env.DATABASE_URL);
  const owed = await sql(
    `select count(*)::integer from wake_ups where reason = 'failure' group by webhook_id`,
  );
  expect(Math.max(...owed.map(({ count }) => count))).toBe(20);
});
