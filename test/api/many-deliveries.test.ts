import { randomUUID } from 'node:crypto';
import { parse } from 'csv-parse/sync';
import { describe, test } from 'vitest';
import { publishMany } from '../chores/support.js';
import { useEngine } from '../support/engine.js';
import { endDeliveries } from '../support/seed.js';

const engine = useEngine({ role: 'api' });

const addWebhook = (fields) => engine.api.addWebhook({ url: 'http://127.0.0.1:9/hook', ...fields });
const portalOf = async ({ tenant }) =>
  engine.api.as((await engine.api.ok('POST', `/v1/tenants/${tenant}/portal-sessions`)).token);
const outcomes = async (action, ids, api = engine.api) =>
  (await api.ok('POST', `/v1/deliveries/${action}`, { ids })).data.map(
    ({ outcome, error }) => error?.code ?? outcome,
  );
const audited = async (webhook, action) =>
  (
    await engine.sql('select subject_id from audit_entries where webhook_id = $1 and action = $2', [
      webhook.id,
      action,
    ])
  ).map((row) => row.subject_id);

async function addDelivery(webhook, status, fields) {
  const { deliveryId } = await engine.api.publishTo(webhook, fields);
  if (status) await endDeliveries(engine.sql, [deliveryId], status);
  return deliveryId;
}

describe.concurrent('deliveries in a batch', () => {
  test('are resent with an outcome for each, and wait for a worker', async ({ expect }) => {
    const [webhook, deleted] = [await addWebhook(), await addWebhook()];
    const failed = await addDelivery(webhook, 'FAILED');
    const early = await addDelivery(webhook, null, { deliverAt: new Date(Date.now() + 3_600_000) });
    const orphan = await addDelivery(deleted, 'FAILED');
    await engine.api.ok('DELETE', `/v1/webhooks/${deleted.id}`);
    expect(
      await outcomes('resends', [early, failed, 'nonsense', orphan, randomUUID(), failed.toUpperCase()]),
    ).toEqual(['conflict', 'CHANGED', 'not_found', 'conflict', 'not_found', 'CHANGED']);
    expect(await engine.api.delivery(failed)).toMatchObject({
      status: 'PENDING',
      waitingFor: { reason: 'worker' },
      hasWorkflow: false,
    });
    expect(await audited(webhook, 'delivery.resent')).toEqual([failed]);
  });

  test('are neither resent nor counted by a recovery once their event is erased', async ({ expect }) => {
    const webhook = await addWebhook();
    const [erased, kept] = [await addDelivery(webhook, 'FAILED'), await addDelivery(webhook, 'FAILED')];
    await engine.api.ok('POST', `/v1/events/${(await engine.api.delivery(erased)).eventId}/erasures`);
    const everything = { since: '2000-01-01T00:00:00Z', retrying: true, missing: true };
    const totalFor = async ({ id }) =>
      (await engine.api.ok('POST', `/v1/webhooks/${id}/recoveries`, everything)).total;
    expect([await totalFor(webhook), await totalFor(await addWebhook({ tenant: webhook.tenant }))]).toEqual([
      1, 1,
    ]);
    expect(await audited(webhook, 'webhook.recovery_started')).toEqual([webhook.id]);
    expect(await outcomes('resends', [erased, kept])).toEqual(['conflict', 'CHANGED']);
    expect((await engine.api.post(`/v1/deliveries/${erased}/resends`)).body.detail).toContain('erased');
  });

  test('are cancelled unless they have ended', async ({ expect }) => {
    const webhook = await addWebhook();
    const ids = [];
    for (const status of [null, 'CANCELLED', 'SUCCEEDED']) ids.push(await addDelivery(webhook, status));
    expect(await outcomes('cancellations', ids)).toEqual(['CHANGED', 'UNCHANGED', 'conflict']);
    expect((await engine.api.delivery(ids[0])).status).toBe('CANCELLED');
    expect(await audited(webhook, 'delivery.cancelled')).toEqual([ids[0]]);
  });

  test('are held to a portal’s tenant, and to the operator’s pause', async ({ expect }) => {
    const [own, other] = [await addWebhook(), await addWebhook()];
    const ids = [await addDelivery(own), await addDelivery(other)];
    const portal = await portalOf(own);
    expect(await outcomes('cancellations', ids, portal)).toEqual(['CHANGED', 'not_found']);
    expect(await outcomes('resends', ids, portal)).toEqual(['CHANGED', 'not_found']);
    await engine.api.ok('POST', `/v1/webhooks/${own.id}/pauses`);
    expect(await outcomes('resends', ids, portal)).toEqual(['forbidden', 'not_found']);
    expect((await engine.api.delivery(ids[1])).status).toBe('PENDING');
  });

  test.for([[[]], [Array(251).fill('a')], ['a']])('need 1 to 250 ids (%#)', async ([ids], { expect }) => {
    const { body } = await engine.api.post('/v1/deliveries/resends', { ids });
    expect(body).toMatchObject({ status: 422, errors: [{ path: 'ids' }] });
  });
});

describe.concurrent('an export', () => {
  const exported = async (query, api = engine.api) =>
    parse((await api.get(`/v1/deliveries/export?${query}`)).text, { columns: true, bom: true });

  test('has every delivery that matches, newest first', async ({ expect }) => {
    const webhook = await addWebhook();
    const receipts = await publishMany(engine, 1100, { tenant: webhook.tenant });
    await addDelivery(webhook, 'FAILED');
    const rows = await exported(`webhookId=${webhook.id}&status=PENDING`);
    expect(rows.map(({ eventId }) => eventId)).toEqual(receipts.map(({ id }) => id).reverse());
    expect(await exported(`webhookId=${webhook.id}&status=HELD`)).toEqual([]);
    expect((await engine.api.get('/v1/deliveries/export?status=LOST')).body.errors[0].path).toBe('status');
  });

  test('gives a portal nothing from the payload of a descendant’s event', async ({ expect }) => {
    const webhook = await addWebhook({ includeDescendants: true });
    const tenant = `${webhook.tenant}-child`;
    await engine.api.ok('PUT', `/v1/tenants/${tenant}`, { parent: webhook.tenant });
    await addDelivery(webhook, null, { tenant, data: { id: 'pay_8001' } });
    const portal = await portalOf(webhook);
    expect(await exported(`webhookId=${webhook.id}`)).toMatchObject([{ hint: 'id: pay_8001' }]);
    expect(await exported('', portal)).toMatchObject([{ hint: '' }]);
    expect(await exported('search=pay_8001', portal)).toEqual([]);
  });

  test('keeps cells text, and hides from a portal what the list does', async ({ expect }) => {
    const webhook = await addWebhook({ redact: ['email'] });
    const data = { id: 'pay_7003', email: 'ana@shop.example' };
    const id = await addDelivery(webhook, 'FAILED', { id: '000123', data });
    await addDelivery(webhook);
    await engine.sql('update undelivered set reason = $2 where id = $1', [id, '=1+1,"ç"\r\nnext']);
    expect(await exported('search=pay_7003')).toMatchObject([
      { id, eventId: "'000123", lastError: `'=1+1,"ç"\r\nnext`, hint: expect.stringContaining('ana@') },
    ]);
    const portal = await portalOf(webhook);
    expect((await exported('status=FAILED', portal)).map(({ hint }) => hint)).toEqual(['id: pay_7003']);
    expect(await exported('search=ana@shop.example', portal)).toEqual([]);
  });
});
