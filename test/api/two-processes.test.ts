import { expect, onTestFinished, test } from 'vitest';
import { apiClient } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { serve } from '../support/process.js';

const engine = useEngine({ role: 'api' });
const url = 'http://127.0.0.1/hook';

test('a publish sees the change of settings that another process has just made', async () => {
  const run = await serve('api', engine.env);
  onTestFinished(() => run.stop());
  const other = apiClient(run.url, engine.env.HOOKWRIGHT_ADMIN_KEY);
  const { id, tenant } = await other.addWebhook({ url });
  const path = `/v1/webhooks/${id}`;
  const publish = (data = {}) => engine.api.post('/v1/events', { type: 'order.paid', tenant, data });
  const routed = async () =>
    (await publish()).body.deliveries.map(({ webhookId, status }) => [webhookId, status]);

  // Each publish leaves this process with the settings that the next change makes stale.
  expect(await routed()).toEqual([[id, 'PENDING']]);
  await other.ok('POST', `${path}/pauses`);
  expect(await routed()).toEqual([[id, 'HELD']]);
  await other.ok('PATCH', path, { events: ['order.lost'] });
  expect(await routed()).toEqual([]);
  const added = await other.addWebhook({ url, tenant });
  expect(await routed()).toEqual([[added.id, 'PENDING']]);
  await other.ok('DELETE', `/v1/webhooks/${added.id}`);
  expect(await routed()).toEqual([]);

  const requiring = (name) => ({ schema: { type: 'object', required: [name] } });
  await other.ok('PUT', '/v1/event-types/order.paid', requiring('a'));
  expect((await publish({ b: 1 })).status).toBe(422);
  await other.ok('PUT', '/v1/event-types/order.paid', requiring('b'));
  expect((await publish({ b: 1 })).status).toBe(202);

  // A try on stale settings has left nothing behind.
  expect(await engine.sql('select from events')).toHaveLength(6);
  expect(await engine.sql('select from deliveries')).toHaveLength(3);
});
