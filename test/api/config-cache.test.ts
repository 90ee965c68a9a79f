import { afterAll, beforeAll, expect, test } from 'vitest';
import { ConfigCache } from '../../src/routing/config-cache.js';
import { readConfigVersion } from '../../src/store/config/version.js';
import { WebhookStore } from '../../src/store/config/webhooks.js';
import { Database } from '../../src/store/postgres/database.js';
import { Vault } from '../../src/store/secrets/vault.js';
import { useEngine } from '../support/engine.js';

const engine = useEngine({ role: 'api' });
const url = 'https://shop.example/hook';
let db: Database;
let cache: ConfigCache;

beforeAll(() => {
  db = new Database({ url: engine.env.DATABASE_URL, connections: 2, fixedPlans: true });
  cache = new ConfigCache(db, new WebhookStore(new Vault(engine.env.HOOKWRIGHT_ENCRYPTION_KEY)));
});
afterAll(() => db.close());

async function synced() {
  cache.sync(await readConfigVersion(db));
  return {
    destination: (id) => cache.destinations.get(id),
    subscribers: (tenant) => cache.subscribers.get(tenant),
  };
}

test('a change to one webhook reloads it alone, for its tenant and the descendants', async () => {
  await engine.api.ok('PUT', '/v1/tenants/child', { parent: 'parent' });
  const changing = await engine.api.addWebhook({ url, tenant: 'parent', includeDescendants: true });
  const steady = await engine.api.addWebhook({ url, tenant: 'child' });
  const { destination, subscribers } = await synced();
  const [kept, [, keptSubscriber]] = [await destination(steady.id), await subscribers('child')];
  await destination(changing.id);

  await engine.api.ok('PATCH', `/v1/webhooks/${changing.id}`, { url: `${url}/2`, events: ['a'] });
  const added = await engine.api.addWebhook({ url, tenant: 'child' });
  await synced();
  expect((await destination(changing.id)).webhook.url).toBe(`${url}/2`);
  expect(await destination(steady.id)).toBe(kept);
  expect(await subscribers('child')).toMatchObject([
    { id: changing.id, events: ['a'] },
    { id: steady.id },
    { id: added.id },
  ]);
  expect((await subscribers('child'))[1]).toBe(keptSubscriber);

  await engine.api.ok('PATCH', `/v1/webhooks/${changing.id}`, { includeDescendants: false });
  await engine.api.delete(`/v1/webhooks/${added.id}`);
  await synced();
  expect(await subscribers('child')).toMatchObject([{ id: steady.id }]);
});

test('a version that says nothing of itself, as an older process leaves, reloads everything', async () => {
  const { id } = await engine.api.addWebhook({ url });
  await (await synced()).destination(id);
  await engine.sql(
    `update config_version set version = version + 1; update webhooks set url = '${url}/old' where id = '${id}'`,
  );
  await engine.api.addWebhook({ url });
  expect((await (await synced()).destination(id)).webhook.url).toBe(`${url}/old`);
});
