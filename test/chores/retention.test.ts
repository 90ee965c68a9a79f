import { expect, test } from 'vitest';
import { Database } from '../../src/store/postgres/database.js';
import { deleteDeliveries } from '../../src/store/retention/retention.js';
import { useEngine } from '../support/engine.js';
import { eventually } from '../support/wait.js';
import { publishMany, runChore, seedFailed, triggerChore } from './support.js';

const HOUR_MS = 3_600_000;
let aheadMs = 0;
const engine = useEngine({ env: { HOOKWRIGHT_RETENTION: '10h' }, now: () => Date.now() + aheadMs });

/** The HTTP status of the event, and the status of its delivery if that is still there. */
async function remainsOf({ id, deliveryId }) {
  const [event, delivery] = [
    await engine.api.get(`/v1/events/${id}`),
    await engine.api.get(`/v1/deliveries/${deliveryId}`),
  ];
  return [event.status, delivery.body.status];
}
const GONE = [404, 404];

async function deliveryThatIs(status, fields, code) {
  const subscriber = await engine.subscriber(fields, () => code);
  const event = await subscriber.publish();
  await engine.api.waitFor(event.deliveryId, status);
  return { ...subscriber, ...event };
}

test('retention deletes what is old and finished, spares the rest, and fails what is still held', async () => {
  const { api } = engine;
  expect((await engine.schedule('retention').describe()).spec.intervals).toMatchObject([{ every: HOUR_MS }]);
  const succeeded = await deliveryThatIs('SUCCEEDED', {}, 200);
  const failed = await deliveryThatIs('FAILED', { retry: { delays: [] } }, 500);
  const retrying = await deliveryThatIs('RETRYING', { retry: { delays: ['30d'] } }, 500);
  const heldRetry = await deliveryThatIs('RETRYING', { retry: { delays: ['30d'] } }, 500);
  await api.ok('POST', `/v1/webhooks/${heldRetry.webhook.id}/pauses`);
  const held = await heldRetry.publish();
  const scheduled = await succeeded.publish({ deliverAt: new Date(Date.now() + 100 * HOUR_MS) });
  // More than one batch of each.
  await seedFailed(engine, failed.webhook, 1050);
  await publishMany(engine, 1050, { tenant: 'unheard' });
  const all = () => Promise.all([succeeded, failed, retrying, heldRetry, held, scheduled].map(remainsOf));
  const kept = (...statuses) => statuses.map((status) => [200, status]);

  aheadMs = 9 * HOUR_MS;
  await runChore(engine, 'retention');
  expect(await all()).toEqual(kept('SUCCEEDED', 'FAILED', 'RETRYING', 'HELD', 'HELD', 'PENDING'));

  aheadMs = 11 * HOUR_MS;
  await triggerChore(engine, 'retention');
  const afterOnePeriod = [GONE, GONE, ...kept('RETRYING', 'FAILED', 'FAILED', 'PENDING')];
  expect(await all()).toEqual(afterOnePeriod);
  expect((await api.delivery(held.deliveryId)).lastError).toBe('Still held when retention was reached');
  await eventually(
    async () => (await engine.workflowOf(heldRetry.deliveryId).describe()).status.name === 'FAILED',
  );
  const rowsIn = async (table) => (await engine.sql(`select from ${table}`)).length;
  expect(await Promise.all(['events', 'deliveries', 'attempts'].map(rowsIn))).toEqual([4, 4, 2]);

  await api.ok('POST', `/v1/webhooks/${heldRetry.webhook.id}/activations`);
  aheadMs = 20 * HOUR_MS;
  await runChore(engine, 'retention');
  expect(await all()).toEqual(afterOnePeriod);

  aheadMs = 22 * HOUR_MS;
  await runChore(engine, 'retention');
  expect(await all()).toEqual([GONE, GONE, [200, 'RETRYING'], GONE, GONE, [200, 'PENDING']]);
  expect(heldRetry.receiver.requests).toHaveLength(1);
});

test('retention does not make a recovery take a delivered event for a missed one', async () => {
  aheadMs = 0;
  const healthy = await engine.subscriber();
  const { tenant } = healthy.webhook;
  const { deliveries } = await deliveryThatIs('RETRYING', { tenant, retry: { delays: ['30d'] } }, 500);
  await engine.api.waitFor(deliveries[0].id, 'SUCCEEDED');
  aheadMs = 11 * HOUR_MS;
  await runChore(engine, 'retention');
  const span = { since: '2000-01-01T00:00:00Z', missing: true };
  expect((await engine.api.ok('POST', `/v1/webhooks/${healthy.webhook.id}/recoveries`, span)).total).toBe(0);
});

test('a batch that ends in the middle of an event’s deliveries takes them all', async () => {
  const { webhook, id } = await deliveryThatIs('SUCCEEDED', {}, 200);
  await engine.sql(
    `with kept as (
       insert into deliveries (id, seq, event_id, event_type, webhook_id, tenant, created_at)
       select md5(random()::text)::uuid, nextval(pg_get_serial_sequence('queue', 'seq')), $1, 'order.paid', $2, $3, now()
       from generate_series(1, 1200) returning *)
     insert into undelivered select *, now(), 'CANCELLED' from kept`,
    [id, webhook.id, webhook.tenant],
  );
  const db = new Database({ url: engine.env.DATABASE_URL, connections: 1 });
  const sweep = { cutoff: new Date(Date.now() + aheadMs + HOUR_MS), after: null };
  await db.transaction((tx) => deleteDeliveries(tx, sweep)).finally(() => db.close());
  expect(await engine.sql('select from deliveries where event_id = $1', [id])).toHaveLength(0);
});

test('audit entries outlive the records, until their own retention', async () => {
  const { webhook } = await engine.subscriber();
  const entriesAfter = async (days) => {
    aheadMs = days * 24 * HOUR_MS;
    await runChore(engine, 'retention');
    return (await engine.api.ok('GET', `/v1/audit-entries?webhookId=${webhook.id}`)).data.length;
  };
  expect([await entriesAfter(399), await entriesAfter(401)]).toEqual([1, 0]);
});
