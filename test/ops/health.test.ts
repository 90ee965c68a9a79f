import pg from 'pg';
import { describe, expect, inject, test } from 'vitest';
import { findDueAttempt } from '../../src/store/queue/probes.js';
import { uniqueName } from '../support/api.js';
import { createDatabase, plainSession, runSql } from '../support/databases.js';
import { startTestEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { eventually } from '../support/wait.js';
import { expectRefusing, fastClock, HEALTHY, logged, untilReadiness } from './outage.js';
import { scrape } from './scrape.js';

const asAdmin = (text) => runSql(inject('postgresUrl'), text);
const EVENT = { type: 'order.paid', data: {} };

/** An engine that connects as its database's owner, on whom limits bear as they do not on a superuser. */
async function ownedEngine({ onTestFinished }, options) {
  const name = uniqueName('owner').replace('-', '_');
  const url = new URL(await createDatabase(inject('postgresUrl'), name));
  await asAdmin(`create role ${name} login password '${name}'; alter database ${name} owner to ${name}`);
  const DATABASE_URL = Object.assign(url, { username: name, password: name }).href;
  const engine = await startTestEngine({ env: { DATABASE_URL }, ...options });
  onTestFinished(engine.close);
  const disconnect = (which = 'true') =>
    asAdmin(`select pg_terminate_backend(pid) from pg_stat_activity where usename = '${name}' and ${which}`);
  return { engine, name, disconnect };
}

describe.concurrent('health', () => {
  test.for([
    [
      'read-only',
      'set default_transaction_read_only = on',
      'reset default_transaction_read_only',
      /is read-only/,
      /read-only transaction/,
    ],
    [
      'out of connections',
      'connection limit 0',
      'connection limit -1',
      /no connection to spare/,
      /too many connections/,
    ],
  ])(
    'tells of a database that is %s, which loses nothing',
    async ([, fault, repair, summary, reason], context) => {
      const { engine, name, disconnect } = await ownedEngine(context);
      const reply = latch();
      const { publish, receiver } = await engine.subscriber(
        { timeout: '2m', maxConcurrency: 1 },
        reply.answer,
      );
      const accepted = [await publish(), await publish()];
      await receiver.received();

      await asAdmin(`alter database ${name} ${fault}`);
      await disconnect();
      reply.open();
      await expectRefusing(engine, summary, reason);
      expect(await engine.api.post('/v1/events', EVENT)).toMatchObject({ status: 503 });
      expect(
        (await scrape(engine.api))['hookwright_publishes_refused_total{code="database_unavailable"}'],
      ).toBe(1);
      if (fault.includes('read_only'))
        expect((await engine.api.get('/v1/deliveries')).body.data).toHaveLength(2);

      await asAdmin(`alter database ${name} ${repair}`);
      await untilReadiness(engine, HEALTHY);
      accepted.push(await publish());
      for (const { deliveryId } of accepted)
        expect((await engine.api.waitFor(deliveryId, 'SUCCEEDED')).attemptCount).toBe(1);
      expect(logged(engine, summary)).toHaveLength(1);
    },
  );

  test('goes on with the connections that it has when it can get no more', async (context) => {
    const { engine, name, disconnect } = await ownedEngine(context);
    const { publish, receiver } = await engine.subscriber();
    await publish();
    await asAdmin(`alter database ${name} connection limit 0`);
    await eventually(async () => {
      await disconnect(`query = 'select 1'`);
      return logged(engine, /will not let us listen/).length > 0;
    });
    await Promise.all(Array.from({ length: 30 }, () => publish()));
    await receiver.received(31);
    await untilReadiness(engine, HEALTHY);
  });

  test('is not troubled by slow queries, which do not keep publishing from the last connections', async (context) => {
    const { engine, name, disconnect } = await ownedEngine(context, { role: 'api' });
    const { key } = await engine.api.ok('POST', '/v1/api-keys', { name: 'shop', role: 'publisher' });
    const blocker = new pg.Client(plainSession(engine.env.DATABASE_URL));
    await blocker.connect();
    await blocker.query('begin; lock table event_types');
    const reads = Array.from({ length: 10 }, () => engine.api.get('/v1/event-types'));
    const waiting = `select from pg_stat_activity where usename = '${name}' and wait_event_type = 'Lock'`;
    await eventually(async () => (await asAdmin(waiting)).length === 10);
    expect((await engine.api.as(key).get('/v1/me')).status).toBe(200);
    await blocker.end();
    await Promise.all(reads);

    await asAdmin(`alter database ${name} connection limit 8`);
    await disconnect(`query !~ 'event_types' and query <> 'select 1'`);
    await eventually(async () => (await engine.api.as(key).post('/v1/events', EVENT)).status === 202);
  });

  test('tells of lost rights, and of refusals that only publishes meet', async (context) => {
    const { engine, name } = await ownedEngine(context, { role: 'api' });
    await engine.sql(`revoke insert on events from ${name}`);
    await expectRefusing(engine, /refuses to store events/, /permission denied for table events/);
    await engine.sql(
      `grant insert on events to ${name}; alter table events add constraint closed check (false)`,
    );
    await untilReadiness(engine, { code: 200, publishing: 'up' });

    expect((await engine.api.post('/v1/events', { data: {} })).status).toBe(422);
    expect(logged(engine, /being refused/)).toEqual([]);
    for (const _ of [1, 2]) expect((await engine.api.post('/v1/events', EVENT)).status).toBe(500);
    await untilReadiness(engine, {
      code: 200,
      publishing: 'down',
      problems: [expect.stringMatching(/refused/)],
    });
    expect(await scrape(engine.api)).toMatchObject({
      hookwright_publishing_up: 0,
      'hookwright_publishes_refused_total{code="internal"}': 2,
    });
    expect(logged(engine, /being refused/)).toMatchObject([{ reason: expect.stringContaining('"closed"') }]);
  });

  test.for([
    ['new', () => ({}), /no worker sends them/],
    ['scheduled', () => ({ deliverAt: new Date(Date.now() + 1000) }), /no worker wakes/],
  ])(
    'tells when a %s delivery is due and no worker runs',
    async ([, fields, summary], { onTestFinished }) => {
      const engine = await startTestEngine({ role: 'api', now: fastClock() });
      onTestFinished(engine.close);
      const { deliveryId } = await (await engine.subscriber()).publish(fields());
      await untilReadiness(engine, {
        code: 200,
        sending: 'down',
        problems: [expect.stringMatching(summary)],
      });
      expect(await scrape(engine.api)).toMatchObject({ hookwright_sending_up: 0, hookwright_temporal_up: 1 });
      expect(logged(engine, summary)).toMatchObject([
        { reason: expect.stringContaining(engine.env.HOOKWRIGHT_TASK_QUEUE) },
      ]);
      await engine.api.ok('POST', `/v1/deliveries/${deliveryId}/cancellations`);
      await untilReadiness(engine, HEALTHY);
    },
  );

  test('takes no wait for a rate limit or a slow subscriber for a fault', async (context) => {
    const { engine } = await ownedEngine(context);
    const paced = await engine.subscriber({ rateLimit: 0.01 });
    await engine.api.waitFor((await paced.publish()).deliveryId, 'SUCCEEDED');
    await paced.publish();
    const due = () => findDueAttempt({ query: engine.sql }, 'gate');
    expect(await due()).toBeUndefined();

    const reply = latch();
    const slow = await engine.subscriber({ timeout: '2m', maxConcurrency: 1 }, reply.answer);
    await Promise.all([slow.publish(), slow.publish()]);
    await slow.receiver.received();
    expect(await due()).toBeUndefined();
    reply.open();
  });
});
