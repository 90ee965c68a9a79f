import { describe, test } from 'vitest';
import { Hookwright } from '../../src/client/index.js';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';

const engine = useEngine({ role: 'api' });
const url = 'https://shop.example/hook';

const keyed = (key, fields, api = engine.api) =>
  api.post('/v1/webhooks', { url, ...fields }, { 'idempotency-key': key });
const listed = async (query) =>
  (await engine.api.ok('GET', `/v1/webhooks?${new URLSearchParams(query)}`)).data;
const portalOf = async (tenant) => {
  await engine.api.ok('PUT', `/v1/tenants/${tenant}`, {});
  return engine.api.as((await engine.api.ok('POST', `/v1/tenants/${tenant}/portal-sessions`)).token);
};

describe.concurrent('externalId and metadata', () => {
  test('an external id is unique in its tenant, finds its webhook, and is free after a deletion', async ({
    expect,
  }) => {
    const externalId = uniqueName('Åsa & co');
    const first = await engine.api.addWebhook({ url, externalId });
    const { tenant } = first;
    const elsewhere = await engine.api.addWebhook({ url, externalId });
    const sibling = await engine.api.addWebhook({ url, tenant });
    const taken = {
      status: 409,
      errors: [{ path: 'externalId', message: `is already that of ${first.id}` }],
    };
    expect((await engine.api.post('/v1/webhooks', { url, tenant, externalId })).body).toMatchObject(taken);
    expect((await engine.api.patch(`/v1/webhooks/${sibling.id}`, { externalId })).body).toMatchObject(taken);
    expect(await listed({ externalId })).toMatchObject([{ id: elsewhere.id }, { id: first.id }]);
    await engine.api.delete(`/v1/webhooks/${first.id}`);
    await engine.api.ok('PATCH', `/v1/webhooks/${sibling.id}`, { externalId });
    expect(await listed({ externalId, tenant })).toMatchObject([{ id: sibling.id }]);
  });

  test.for([
    [{ externalId: '' }, 'externalId'],
    [{ externalId: 'a\r\nb' }, 'externalId'],
    [{ metadata: { 'a.b': 'c' } }, 'metadata.a.b'],
    [{ metadata: { a: 1 } }, 'metadata.a'],
    [{ metadata: { a: 'x'.repeat(501) } }, 'metadata.a'],
    [{ metadata: Object.fromEntries(Array.from({ length: 51 }, (_, n) => [`n${n}`, ''])) }, 'metadata'],
  ])('bad value %# is refused', async ([fields, path], { expect }) => {
    expect((await engine.api.post('/v1/webhooks', { url, ...fields })).body).toMatchObject({
      status: 422,
      errors: [{ path }],
    });
  });

  test('a portal token reads them and cannot set them', async ({ expect }) => {
    const labels = { externalId: 'm-1', metadata: { account: '7' } };
    const { id, tenant } = await engine.api.addWebhook({ url, ...labels });
    const portal = await portalOf(tenant);
    expect(await portal.ok('PATCH', `/v1/webhooks/${id}`, { ...labels, description: 'Mine' })).toMatchObject(
      labels,
    );
    for (const change of [{ externalId: 'm-2' }, { externalId: null }, { metadata: {} }]) {
      expect((await portal.patch(`/v1/webhooks/${id}`, change)).status).toBe(403);
    }
    expect((await portal.post('/v1/webhooks', { url, externalId: 'm-2' })).status).toBe(403);
    expect((await portal.post('/v1/webhooks', { url, metadata: { account: '8' } })).status).toBe(403);
  });

  test('a change of status keeps them and moves updatedAt, which a digest does not', async ({ expect }) => {
    const labels = { externalId: 'm-1', metadata: { account: '7' } };
    const { id, createdAt, updatedAt } = await engine.api.addWebhook({ url, ...labels });
    expect(updatedAt).toBe(createdAt);
    await engine.sql(`update webhooks set digest_sent_on = current_date where id = '${id}'`);
    expect((await engine.api.ok('GET', `/v1/webhooks/${id}`)).updatedAt).toBe(updatedAt);
    await engine.api.ok('POST', `/v1/webhooks/${id}/pauses`);
    const after = await engine.api.ok('GET', `/v1/webhooks/${id}`);
    expect(after).toMatchObject(labels);
    expect(after.updatedAt > updatedAt).toBe(true);
  });
});

describe.concurrent('Idempotency-Key', () => {
  test('requests at once make one webhook, and all get its secret, which is not stored in the clear', async ({
    expect,
  }) => {
    const tenant = uniqueName('tenant');
    const answers = await Promise.all(
      Array.from({ length: 8 }, () => keyed(tenant, { tenant, status: 'PAUSED' })),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([...Array(7).fill(200), 201]);
    for (const { body } of answers) expect(body).toEqual(answers[0].body);
    expect(await listed({ tenant })).toMatchObject([{ status: 'PAUSED' }]);
    const stored = await engine.sql('select * from webhooks');
    expect(JSON.stringify(stored)).not.toContain(answers[0].body.secret.slice(6));
  });

  test('other content is a conflict, another order of names is not, and a refusal uses up no key', async ({
    expect,
  }) => {
    const key = uniqueName('key');
    expect((await keyed(key, { profile: 'absent' })).status).toBe(422);
    expect((await keyed(key, { metadata: { a: '1', b: '2' } })).status).toBe(201);
    expect((await keyed(key, { metadata: { b: '2', a: '1' } })).status).toBe(200);
    expect((await keyed(key, { metadata: { a: '1' } })).body.code).toBe('idempotency_conflict');
  });

  test('a portal token’s keys are its tenant’s alone', async ({ expect }) => {
    const [tenant, other] = [uniqueName('tenant'), uniqueName('tenant')];
    const portal = await portalOf(tenant);
    expect((await keyed(tenant, { tenant })).status).toBe(201);
    expect((await keyed(tenant, { tenant }, portal)).status).toBe(201);
    expect((await keyed(tenant, {}, await portalOf(other))).status).toBe(201);
    expect((await keyed(tenant, {}, portal)).status).toBe(200);
  });

  test('a repeat shows no later secret, brings back no deleted webhook, and ends after a day', async ({
    expect,
  }) => {
    const key = uniqueName('key');
    const { id } = (await keyed(key)).body;
    await engine.api.ok('POST', `/v1/webhooks/${id}/secret-rotations`);
    expect((await keyed(key)).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('secret has since'),
    });
    await engine.api.delete(`/v1/webhooks/${id}`);
    expect((await keyed(key)).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('deleted'),
    });
    await engine.sql(`update webhooks set created_at = now() - interval '25 hours' where id = '${id}'`);
    expect((await keyed(key)).status).toBe(201);
    expect((await keyed(key)).status).toBe(200);
  });

  test('the client’s retry after a lost answer makes no second webhook', async ({ expect }) => {
    const lost = [];
    const client = new Hookwright({
      url: engine.url,
      key: engine.env.HOOKWRIGHT_ADMIN_KEY,
      async fetch(...args) {
        const response = await fetch(...args);
        if (lost.length > 0) return response;
        lost.push(await response.json());
        throw new Error('The answer was lost');
      },
    });
    expect(await client.createWebhook({ url })).toEqual(lost[0]);
  });
});
