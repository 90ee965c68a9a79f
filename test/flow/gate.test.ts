import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { createOperator } from '../simulation/operator.js';
import { connect } from '../simulation/postgres.js';
import { runWorld } from '../simulation/simulate.js';
import { createTemplate } from '../simulation/template.js';
import { startWorker } from '../simulation/worker.js';
import { sleep } from '../simulation/world.js';

let copyTemplate = () => {};
beforeAll(async () => {
  copyTemplate = await createTemplate();
});

async function connectToCopy() {
  const { url, drop } = await copyTemplate();
  const { client, close } = await connect(url);
  onTestFinished(() => close().then(drop));
  return client;
}

/** One real worker with these webhooks, on the simulation's clock and with no faults. */
async function withWorker(webhooks, act, options = {}) {
  async function story(simulation) {
    const operator = createOperator(simulation);
    for (const fields of webhooks)
      await operator.addWebhook({
        mood: 'quick',
        timeout: '30s',
        maxConcurrency: 64,
        rateLimit: null,
        ...fields,
      });
    startWorker(simulation);
    const publish = (to, count) => operator.publish(Array(count).fill({ to: to.id }));
    await act({ ...simulation, ...operator, publish }, ...simulation.ledger.webhooks);
  }
  const scenario = { options: { grouping: true, maxInFlight: 4096, ...options } };
  expect((await runWorld(1, await connectToCopy(), story, { scenario })).broken).toEqual([]);
}

describe('the gate', () => {
  it('sends a resend first, then retries, then new events', () =>
    withWorker(
      [{ mood: 'refusing', maxConcurrency: 1 }],
      async ({ publish, change, resend, ledger }, webhook) => {
        await publish(webhook, 2);
        await sleep(300);
        await change(webhook, { status: 'PAUSED' });
        await publish(webhook, 3);
        await sleep(2000);
        webhook.mood = 'slow';
        await Promise.all([
          resend(ledger.deliveries[4]),
          sleep(1).then(() => change(webhook, { status: 'ACTIVE' })),
        ]);
        await sleep(9000);
        const order = webhook.requests.map(({ delivery }) => ledger.deliveries.indexOf(delivery));
        expect(order).toEqual([0, 1, 4, 0, 1, 2, 3]);
      },
    ));

  it('does not let one webhook’s backlog hold up another', () =>
    withWorker([{ mood: 'slow' }, {}], async ({ publish }, backlogged, other) => {
      await publish(backlogged, 1500);
      await sleep(100);
      await publish(other, 1);
      await sleep(100);
      expect(other.requests).toHaveLength(1);
    }));

  it('divides an eighth of all requests between the webhooks that do not answer', () =>
    withWorker(
      Array(4).fill({ mood: 'hanging' }),
      async ({ publish }, ...webhooks) => {
        await publish({ id: 'all' }, 70);
        await sleep(3000);
        expect(webhooks.map(({ requests }) => requests.length)).toEqual([10, 10, 10, 10]);
      },
      { maxInFlight: 320 },
    ));

  it('leaves a paused webhook’s backlog alone, and sends it on activation', () =>
    withWorker([{ status: 'PAUSED' }], async ({ publish, change, world }, webhook) => {
      await publish(webhook, 1100);
      await sleep(100);
      const turns = world.counts.turn;
      await sleep(1000);
      expect(world.counts.turn - turns).toBeLessThan(15);
      expect(webhook.requests).toHaveLength(0);
      await change(webhook, { status: 'ACTIVE' });
      await sleep(900);
      expect(webhook.requests).toHaveLength(1100);
    }));

  it('gives each failing webhook a workflow, though all its attempts were in bursts', () =>
    withWorker(Array(3).fill({ mood: 'refusing' }), async ({ publish, temporal }) => {
      await publish({ id: 'all' }, 60);
      await sleep(3000);
      const failing = temporal.openRuns().filter(({ showsFailure }) => showsFailure);
      expect(new Set(failing.map(({ args }) => args[0].webhookId)).size).toBe(3);
    }));

  it('loses no time between the slots of one pass and the next', () =>
    withWorker([{ rateLimit: 10 }], async ({ publish }, { id, requests }) => {
      await publish({ id }, 40);
      await sleep(5000);
      expect(requests).toHaveLength(40);
      const errors = requests.map(({ at }, n) => Math.abs(at - requests[0].at - n * 100));
      expect(Math.max(...errors)).toBeLessThan(10);
    }));
});

it('the queue refuses rows that no move could make', async () => {
  const client = await connectToCopy();
  const id = 'md5(random()::text)::uuid';
  const lease = { lease_until: `'2030-01-01'`, lease_id: id, worker_id: id };
  function refusalOf(state, more = {}) {
    const row = {
      id,
      created_at: `'2030-01-01'`,
      state: `'${state}'`,
      trigger: `'initial'`,
      data_bytes: 2,
      ...more,
    };
    const sql = `insert into queue (event_id, event_type, webhook_id, tenant, ${Object.keys(row)})
      values ('e', 't', 'w', 'shop', ${Object.values(row)})`;
    return client.query(sql).then(
      () => 'none',
      (error) => error.constraint,
    );
  }
  expect(await refusalOf('ready')).toBe('none');
  expect(await refusalOf('sending', { ...lease, burst_id: id, request: `'cancel'` })).toBe('none');
  expect(await refusalOf('waiting')).toBe('waits_for_a_time');
  expect(await refusalOf('blocked')).toBe('blocked_by_a_key');
  expect(await refusalOf('reserved')).toBe('leased_while_taken');
  expect(await refusalOf('sending', { lease_id: id })).toBe('leased_while_taken');
  expect(await refusalOf('ready', lease)).toBe('leased_while_taken');
  expect(await refusalOf('ready', { request: `'cancel'` })).toBe('only_in_flight');
  expect(await refusalOf('reserved', { ...lease, burst_id: id })).toBe('only_in_flight');
});
