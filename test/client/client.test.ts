import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, test } from 'vitest';
import { Hookwright } from '../../src/client/index.js';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { eventually } from '../support/wait.js';

const engine = useEngine();
const connect = (options) =>
  new Hookwright({ url: engine.url, key: engine.env.HOOKWRIGHT_ADMIN_KEY, ...options });

const RAW = '{"z":1,"2":0, "a":49.90,"n":9007199254740993,"data":"\\u0000 🙄"}';

describe.concurrent('against a real engine', () => {
  test('has a method for every operation under /v1, and docs/client.md lists it', async ({ expect }) => {
    const { paths } = await engine.api.ok('GET', '/openapi.json');
    const operations = Object.entries(paths)
      .flatMap(([path, methods]) => (path.startsWith('/v1') ? Object.values(methods) : []))
      .map(({ operationId }) => operationId.replace('publishEvent', 'publish'));
    expect(operations.length).toBeGreaterThan(30);
    expect(operations.filter((name) => !connect()[name])).toEqual([]);
    const [, table] = readFileSync('docs/client.md', 'utf8').split('## Methods');
    expect(operations.filter((name) => !table.includes(`\`${name}\``))).toEqual([]);
  });

  test('raw data goes out and comes back byte for byte', async ({ expect }) => {
    const { receiver, webhook } = await engine.subscriber();
    const client = connect();
    const { id } = await client.publish({ id: 'a/b+c=d', type: 'a', tenant: webhook.tenant, data: RAW });
    expect((await receiver.received())[0].text).toContain(RAW);
    expect((await client.getEvent(id, { raw: true })).data).toBe(RAW);
    const { data, deliveries } = await client.getEvent(id);
    expect(data.a).toBe(49.9);
    expect((await client.getDeliveryRequest(deliveries[0].id)).body).toContain(RAW);
    await engine.api.waitFor(deliveries[0].id, 'SUCCEEDED');
    expect((await client.getDeliverySchedule(deliveries[0].id)).attempts).toEqual([]);
    expect((await client.getStats({ webhookId: webhook.id })).totals.succeeded).toBe(1);
  });

  test('resends and cancels many deliveries, exports them, and reads who did it', async ({ expect }) => {
    const { webhook, publish } = await engine.subscriber();
    const client = connect();
    await client.pauseWebhook(webhook.id, { reason: 'Moving' });
    const { deliveryId: id } = await publish();
    expect(await client.cancelDeliveries([id])).toEqual([{ id, outcome: 'CHANGED' }]);
    expect(await client.resendDeliveries([id])).toEqual([{ id, outcome: 'CHANGED' }]);
    expect(await new Response(await client.exportDeliveries({ webhookId: webhook.id })).text()).toContain(id);
    await expect(client.exportDeliveries({ status: 'LOST' })).rejects.toMatchObject({ status: 422 });
    expect((await client.listAuditEntries({ webhookId: webhook.id })).data).toMatchObject([
      { action: 'delivery.resent' },
      { action: 'delivery.cancelled' },
      { reason: 'Moving' },
      { action: 'webhook.created' },
    ]);
  });

  test('a lost answer makes one event', async ({ expect }) => {
    let tries = 0;
    const client = connect({
      async fetch(...args) {
        const response = await fetch(...args);
        if (++tries === 1) throw new Error('The answer was lost');
        return response;
      },
    });
    const tenant = uniqueName('lost');
    const { id, repeated } = await client.publish({ type: 'a', tenant, data: {} });
    expect(repeated).toBe(true);
    expect((await client.listEvents({ tenant })).data).toMatchObject([{ id }]);
  });

  test('a batch tells repeats apart, and a list gives a page or every item', async ({ expect }) => {
    const client = connect();
    const tenant = uniqueName('pages');
    const event = (n) => ({ id: `${tenant}-${n}`, type: 'a', tenant, data: { n } });
    await client.publish(event(0));
    const receipts = await client.publishBatch([0, 1, 1, 2, 3, 4].map(event));
    expect(receipts.map(({ repeated }) => repeated)).toEqual([true, false, true, false, false, false]);
    const query = { tenant, limit: 2, since: new Date(0) };
    expect((await client.listEvents(query)).data).toHaveLength(2);
    const ids = [];
    for await (const { id } of client.listEvents(query)) ids.push(id);
    expect(ids).toEqual([4, 3, 2, 1, 0].map((n) => event(n).id));
  });

  test('event types, catalogs and a refusal', async ({ expect }) => {
    const client = connect();
    const type = uniqueName('typed');
    await client.putEventType(type, { schema: { required: ['n'] }, example: '{"n":1.10}' });
    expect((await engine.api.get(`/v1/event-types/${type}`)).text).toContain('{"n":1.10}');
    await expect(client.publish({ type, data: {} })).rejects.toMatchObject({
      name: 'HookwrightError',
      code: 'schema_violation',
      status: 422,
      errors: [{ path: 'data.n' }],
    });
    expect((await client.listCatalogs()).data).toContainEqual(expect.objectContaining({ name: 'paag' }));
    expect((await client.importCatalog('paag')).imported).toContain('void');
    expect((await client.listEventTypes()).data).toContainEqual(await client.getEventType(type));
    await client.deleteEventType(type);
    await expect(client.getEventType(type)).rejects.toMatchObject({ code: 'not_found' });
  });

  test('tenants, keys and profiles', async ({ expect }) => {
    const client = connect();
    const name = uniqueName('own');
    const tenant = await client.putTenant(name, { name: 'Own' });
    expect(await client.getTenant(name)).toEqual(tenant);
    expect((await client.listTenants()).data).toContainEqual(tenant);
    const { token } = await client.createPortalSession(name, { expiresIn: '5m' });
    expect(await connect({ key: token }).getCaller()).toMatchObject({ role: 'portal', tenant: name });

    const { id, key } = await client.createApiKey({ name, role: 'viewer' });
    expect((await client.listApiKeys()).data).toMatchObject([{ id }]);
    await client.deleteApiKey(id);
    await expect(connect({ key }).getCaller()).rejects.toMatchObject({ code: 'unauthorized' });

    const profile = await client.putProfile(name, await client.getProfile('maxpay'));
    expect((await client.listProfiles()).data).toContainEqual(profile);
    expect((await client.previewProfile(name)).retryDelaysMs).toHaveLength(5);
    await client.deleteProfile(name);
    await expect(client.getProfile(name)).rejects.toMatchObject({ code: 'not_found' });
  });

  test('the example publisher reaches the example subscriber', async ({ expect, onTestFinished }) => {
    function example(name, env) {
      const child = spawn(process.execPath, [`examples/${name}.js`], { env });
      onTestFinished(() => child.kill());
      let output = '';
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
      return (pattern) => eventually(() => pattern.exec(output) ?? expect.fail(`${name} printed: ${output}`));
    }
    const client = connect();
    const secret = `whsec_${randomBytes(32).toString('base64')}`;
    const subscriberPrints = example('subscriber', { WEBHOOK_SECRET: secret, PORT: '0' });
    const [url] = await subscriberPrints(/http\S+/);
    const webhook = await client.createWebhook({ url, secret, events: ['payment.paid'] });

    const access = { HOOKWRIGHT_URL: engine.url, HOOKWRIGHT_API_KEY: engine.env.HOOKWRIGHT_ADMIN_KEY };
    await example('publisher', access)(/^Published pay_1000:paid/);
    await subscriberPrints(/Received pay_1000:paid .*"amount":49\.90/);
    await example('publisher', access)(/^Already published/);

    const [{ id }] = (await client.listWebhookDeliveries(webhook.id)).data;
    await engine.api.waitFor(id, 'SUCCEEDED');
    await client.resendDelivery(id);
    await subscriberPrints(/Duplicate pay_1000:paid/);
    expect((await fetch(url, { method: 'POST', body: '{}' })).status).toBe(401);
  });
});
