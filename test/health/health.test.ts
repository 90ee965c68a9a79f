import { describe, it } from 'vitest';
import { Database } from '../../src/store/postgres/database.js';
import { lockWebhooks } from '../../src/store/queue/entries.js';
import { useCli } from '../cli/support.js';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { seedDeliveries } from '../support/seed.js';
import { sleep } from '../support/wait.js';

const engine = useEngine();
const cli = useCli(engine);
const NO_RETRY = { retry: { delays: [] } };
const read = (path, query = {}, api = engine.api) =>
  api.ok('GET', `/v1${path}?${new URLSearchParams(query)}`);
const idsOf = async (...args) => (await read(...args)).data.map(({ id }) => id);
const portalOf = async (tenant) =>
  engine.api.as((await engine.api.ok('POST', `/v1/tenants/${tenant}/portal-sessions`)).token);
const ended = async (id) =>
  (await engine.api.waitFor(id, ({ status }) => ['SUCCEEDED', 'FAILED'].includes(status))).attempts.at(-1);

describe.concurrent('health', () => {
  it('follows real attempts, and neither tests nor activations', async ({ expect }) => {
    const { webhook, receiver, publish } = await engine.subscriber(NO_RETRY);
    const path = `/webhooks/${webhook.id}`;
    const send = async (status, start = async () => (await publish()).deliveryId) => {
      receiver.answer = () => status;
      return ended(await start());
    };
    const test = async () => (await engine.api.ok('POST', `/v1${path}/deliveries`)).id;
    const listed = (health) => idsOf('/webhooks', { tenant: webhook.tenant, health });

    expect(webhook).toMatchObject({ health: 'UNKNOWN', failingSince: null, lastError: null });
    await send(500, test);
    expect([await listed('UNKNOWN'), await listed('FAILING')]).toEqual([[webhook.id], []]);

    const first = await send(500);
    const latest = await send(503);
    await send(200, test);
    await engine.api.ok('POST', `/v1${path}/pauses`);
    expect(await engine.api.ok('POST', `/v1${path}/activations`)).toMatchObject({
      health: 'FAILING',
      failingSince: first.startedAt,
      lastError: latest.error.message,
      lastErrorAt: latest.startedAt,
    });
    expect([await listed('FAILING'), await listed('HEALTHY'), await listed('UNKNOWN')]).toEqual([
      [webhook.id],
      [],
      [],
    ]);
    const { stdout } = await cli.run([
      'webhooks',
      'list',
      '--health',
      'failing',
      '--search',
      webhook.id.toUpperCase(),
    ]);
    expect(stdout.trim().split('\n')).toEqual([
      expect.stringContaining('SINCE'),
      expect.stringMatching(/FAILING.*503/),
    ]);

    await send(200);
    await send(500, test);
    expect(await read(path)).toMatchObject({ health: 'HEALTHY', failingSince: null, lastError: null });
    const again = await send(502);
    expect((await read(path)).failingSince).toBe(again.startedAt);
    expect((await engine.api.get('/v1/webhooks?health=sick')).body.errors[0].path).toBe('health');
  });

  it('holds nothing against a subscriber that was sent nothing', async ({ expect }) => {
    const profile = uniqueName('profile');
    const base = await read('/profiles/standard');
    const headers = { ...base.headers, 'x-note': '{{data.note|number}}' };
    await engine.api.ok('PUT', `/v1/profiles/${profile}`, { ...base, headers });
    const { webhook, publish } = await engine.subscriber({ profile });
    await ended((await publish({ data: { note: 1 } })).deliveryId);
    const attempt = await ended((await publish({ data: { note: 'none' } })).deliveryId);
    expect(attempt.error.message).toMatch(/^Nothing was sent/);
    expect((await read(`/webhooks/${webhook.id}`)).health).toBe('HEALTHY');
  });

  it.for([
    ['S F F', 'FAILING', 1],
    ['F S F', 'FAILING', 2],
    ['F F S', 'HEALTHY', null],
  ])('takes %s, recorded together, in order', async ([outcomes, health, since], { expect }) => {
    const statuses = outcomes.split(' ').map((outcome) => (outcome === 'S' ? 200 : 500));
    const replies = statuses.map(() => latch());
    const { webhook, receiver, publish } = await engine.subscriber(NO_RETRY, ({ number }) =>
      replies[number - 1].answer(),
    );
    const ids = [];
    for (const _ of statuses) await receiver.received(ids.push((await publish()).deliveryId));

    // The results pile up while the recorder waits for the webhook.
    const db = new Database({ url: engine.env.DATABASE_URL, connections: 1 });
    await db
      .transaction(async (tx) => {
        await lockWebhooks(tx, [webhook.id]);
        for (const [n, reply] of replies.entries()) {
          reply.open(statuses[n]);
          await sleep(100);
        }
      })
      .finally(() => db.close());
    const attempts = await Promise.all(ids.map(ended));
    expect(await read(`/webhooks/${webhook.id}`)).toMatchObject({
      health,
      failingSince: since && attempts[since].startedAt,
    });
  });
});

describe.concurrent('search and names', () => {
  it('finds text in any case, and reads none of it as a pattern', async ({ expect }) => {
    const tenant = uniqueName('shop');
    const texts = [
      '100% sure',
      'a_b',
      'C:\\hooks',
      'INVOICES',
      'Işık İzmir',
      'MÜLLER ΟΔΟΣ',
      "it's (.*) $1 ?",
    ];
    const ids = [];
    for (const description of texts) {
      const url = `https://shop.example/${description === 'INVOICES' ? 'Billing' : 'x'}`;
      ids.push((await engine.api.addWebhook({ tenant, description, url })).id);
    }
    const cases = {
      '%': 0,
      A_B: 1,
      '\\': 2,
      invoices: 3,
      BILLING: 3,
      'IŞIK izmir': 4,
      'müller οδος': 5,
      '(.*) $1 ?': 6,
      [ids[1]]: 1,
    };
    for (const [search, index] of Object.entries(cases))
      expect(await idsOf('/webhooks', { tenant, search }), search).toEqual([ids[index]]);
    for (const search of ['1_0', 'I%S', 'muller'])
      expect(await idsOf('/webhooks', { tenant, search })).toEqual([]);
    expect(await idsOf('/webhooks', { search: 'invoices' }, await portalOf(uniqueName('other')))).toEqual([]);
    expect((await engine.api.get('/v1/webhooks?search=%00')).body.errors[0].path).toBe('search');
  });

  it('finds a tenant by part of its id or name', async ({ expect }) => {
    await engine.api.ok('PUT', '/v1/tenants/ILLINOIS_1', { name: 'Éclair 50%' });
    await engine.api.ok('PUT', '/v1/tenants/illinois-1', { name: 'Eclair 500' });
    for (const search of ['illinois_', 'éCLAIR', '50%'])
      expect(await idsOf('/tenants', { search })).toEqual(['ILLINOIS_1']);
    expect(await idsOf('/tenants', { search: 'illinois' }, await portalOf('illinois-1'))).toEqual([
      'illinois-1',
    ]);
  });

  it('names webhooks by id, deleted ones too, and only its own to a portal', async ({ expect }) => {
    const kept = await engine.api.addWebhook({
      url: 'https://me:hidden@shop.example/a',
      description: 'Kept',
    });
    const gone = await engine.api.addWebhook({ url: 'https://shop.example/b' });
    await engine.api.ok('DELETE', `/v1/webhooks/${gone.id}`);
    const ids = [kept.id, gone.id, 'wh_none'].join();
    expect((await read('/webhook-names', { ids })).data).toEqual([
      { id: kept.id, description: 'Kept', url: 'https://me@shop.example/a', deleted: false },
      { id: gone.id, description: null, url: gone.url, deleted: true },
    ]);
    expect(await idsOf('/webhook-names', { ids }, await portalOf(gone.tenant))).toEqual([gone.id]);
    expect((await engine.api.get(`/v1/webhook-names?ids=${'a,'.repeat(100)}a`)).status).toBe(422);
  });
});

it('counts a held delivery as held, unless it is in flight or was resent', async ({ expect }) => {
  const { webhook, receiver, publish } = await engine.subscriber({}, () => {});
  const { id, tenant } = webhook;
  await seedDeliveries(engine.sql, 3, {
    tenant: `'${tenant}'`,
    webhook: `'${id}'`,
    age: `interval '1 s'`,
    status: `'RETRYING'`,
  });
  await publish();
  await receiver.received(1);
  await engine.api.ok('POST', `/v1/webhooks/${id}/pauses`);
  const [resent] = [await publish(), await publish(), await publish()];
  await engine.api.ok('POST', `/v1/deliveries/${resent.deliveryId}/resends`);
  for (const query of [{ tenant }, { webhookId: id, span: '1h' }, { webhookId: id, span: '1m' }]) {
    expect(await read('/stats', query)).toMatchObject({
      totals: { pending: 4, retrying: 3, held: { pending: 2, retrying: 3 } },
      backlog: { pending: 2, retrying: 0, held: 5 },
      failingWebhooks: [{ retrying: 3, held: 3, total: 7 }],
    });
  }
  expect(await idsOf('/deliveries', { webhookId: id, status: 'HELD' })).toHaveLength(5);
  receiver.close();
});
