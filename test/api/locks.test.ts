import { describe, test } from 'vitest';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';

const engine = useEngine({ role: 'api' });

const url = 'https://shop.example/hook';
const LIMITS = { rateLimit: 10, maxConcurrency: 4, timeout: '5s', retry: { maxRetries: 2 } };
const NONE = { rateLimit: null, maxConcurrency: 64, timeout: null, retry: null };
const refusalOf = (path) => ({ status: 403, errors: [{ path }] });

async function newPortal(tenant = uniqueName('tenant')) {
  const portal = engine.api.as((await engine.api.ok('POST', `/v1/tenants/${tenant}/portal-sessions`)).token);
  return {
    tenant,
    portal,
    add: async (fields) => (await portal.post('/v1/webhooks', { url, ...fields })).body,
  };
}

/** A webhook that an admin added, and its subscriber's token. */
async function subscribed(fields = {}) {
  const webhook = await engine.api.addWebhook({ url, ...fields });
  const { portal, add } = await newPortal(webhook.tenant);
  const path = `/v1/webhooks/${webhook.id}`;
  return { webhook, portal, add, path, change: async (body) => (await portal.patch(path, body)).body };
}

describe.concurrent('a limit', () => {
  test.for([
    ['rateLimit', 11],
    ['rateLimit', null],
    ['maxConcurrency', 64],
    ['timeout', '1m'],
    ['timeout', null],
    ['retry', { maxRetries: 3 }],
    ['retry', { delays: ['0ms', '0ms'] }],
    ['retry', null],
  ])('that an admin set on %s is not undone by %j', async ([field, value], { expect }) => {
    const { portal, path, change } = await subscribed(LIMITS);
    expect(await change({ [field]: value, description: 'Mine' })).toMatchObject({
      ...refusalOf(field),
      detail: expect.stringContaining(`The operator set ${field}`),
    });
    expect(await portal.ok('GET', path)).toMatchObject({ ...LIMITS, description: null });
  });

  test('can be lowered, and raised again as far as the admin’s', async ({ expect }) => {
    const { path, change } = await subscribed();
    await engine.api.ok('PATCH', path, LIMITS);
    const { retry: _, ...ceilings } = LIMITS;
    const lower = { rateLimit: 1, maxConcurrency: 1, timeout: '900ms' };
    expect(await change(lower)).toMatchObject({ ...lower, ceilings, locked: Object.keys(LIMITS) });
    await engine.api.ok('PATCH', path, { description: 'Nothing to do with limits' });
    expect(await change(LIMITS)).toMatchObject(LIMITS);
    expect(await change({ rateLimit: 10.5 })).toMatchObject(refusalOf('rateLimit'));
    expect((await engine.api.ok('PATCH', path, { rateLimit: null })).locked).not.toContain('rateLimit');
    expect(await change({ rateLimit: 500 })).toMatchObject({ rateLimit: 500 });
  });

  test('that a subscriber set is its own to undo, until an admin names it', async ({ expect }) => {
    const { portal, add } = await newPortal();
    const { id, locked } = await add(LIMITS);
    const path = `/v1/webhooks/${id}`;
    expect(locked).toEqual([]);
    expect(await portal.ok('PATCH', path, NONE)).toMatchObject(NONE);
    await portal.ok('PATCH', path, { rateLimit: 3, maxConcurrency: 500 });
    await engine.api.ok('PATCH', path, { rateLimit: 3, maxConcurrency: 64 });
    expect((await portal.patch(path, { rateLimit: null })).body).toMatchObject(refusalOf('rateLimit'));
    expect((await portal.patch(path, { maxConcurrency: 500 })).body).toMatchObject(
      refusalOf('maxConcurrency'),
    );
    const { data } = await engine.api.ok('GET', `/v1/audit-entries?webhookId=${id}`);
    expect(data[0].changes).toContainEqual({ field: 'ceilings.rateLimit', from: null, to: 3 });
  });

  test('stays through a change of profile', async ({ expect }) => {
    const { change } = await subscribed({ timeout: '5s' });
    expect(await change({ profile: 'svix', timeout: null })).toMatchObject(refusalOf('timeout'));
    expect(await change({ profile: 'svix' })).toMatchObject({ timeout: '5s', locked: ['timeout'] });
  });

  test('is locked by an import that changes it, and by no other', async ({ expect }) => {
    const { webhook, change } = await subscribed();
    await change({ rateLimit: 3, maxConcurrency: 500 });
    const row = { id: webhook.id, tenant: webhook.tenant, url, rateLimit: 3, maxConcurrency: 64 };
    await engine.api.ok('POST', '/v1/webhooks/imports', { webhooks: [row], update: true });
    expect(await change({ rateLimit: null })).toMatchObject({ rateLimit: null, locked: ['maxConcurrency'] });
  });

  test('is the operator’s when an earlier version set it', async ({ expect }) => {
    const { webhook, change } = await subscribed();
    await change({ rateLimit: 3 });
    await engine.sql('update webhooks set rate_limit = 2, max_concurrency = 8 where id = $1', [webhook.id]);
    expect(await change({ rateLimit: 3 })).toMatchObject(refusalOf('rateLimit'));
    expect(await change({ timeout: '1m' })).toMatchObject({ locked: ['rateLimit', 'maxConcurrency'] });
  });
});

describe.concurrent('a pause', () => {
  test.for([
    ['alone', ({ path }) => engine.api.ok('POST', `${path}/pauses`)],
    ['with others', ({ webhook }) => engine.api.ok('POST', '/v1/webhooks/pauses', { ids: [webhook.id] })],
  ])('that an admin made %s sticks, whoever paused before or after', async ([, pause], { expect }) => {
    const subscription = await subscribed();
    const { portal, path } = subscription;
    expect((await portal.ok('POST', `${path}/pauses`)).locked).toEqual([]);
    await pause(subscription);
    expect((await portal.ok('POST', `${path}/pauses`)).locked).toEqual(['status']);
    expect((await portal.post(`${path}/activations`)).body).toMatchObject(refusalOf('status'));
    await engine.api.ok('POST', `${path}/activations`);
    await portal.ok('POST', `${path}/pauses`);
    expect((await portal.ok('POST', `${path}/activations`)).status).toBe('ACTIVE');
  });

  test('at creation belongs to whoever added the webhook', async ({ expect }) => {
    const { portal, path, add } = await subscribed({ status: 'PAUSED' });
    expect((await portal.post(`${path}/activations`)).status).toBe(403);
    const own = await add({ url: `${url}/other`, status: 'PAUSED' });
    expect((await portal.post(`/v1/webhooks/${own.id}/activations`)).status).toBe(200);
  });

  test('is not what a failure is, which the subscriber may end', async ({ expect }) => {
    const { webhook, portal, path } = await subscribed();
    await engine.sql(`update webhooks set status = 'FAILED' where id = $1`, [webhook.id]);
    expect((await portal.post(`${path}/activations`)).status).toBe(200);
  });

  test('by an admin is not got round with a resend or a recovery', async ({ expect }) => {
    const { webhook, portal, path } = await subscribed({ status: 'PAUSED' });
    const { deliveryId } = await engine.api.publishTo(webhook);
    const resend = `/v1/deliveries/${deliveryId}/resends`;
    expect((await portal.post(resend)).body).toMatchObject(refusalOf('status'));
    expect((await portal.post(`${path}/recoveries`, { since: '2000-01-01T00:00:00Z' })).status).toBe(403);
    expect((await engine.api.post(resend)).status).toBe(202);
  });
});

describe.concurrent('another webhook', () => {
  const locked = { ...LIMITS, status: 'PAUSED' };
  const elsewhere = 'https://other.example/hook';

  test('takes on the locks of one that its subscriber deleted, for 30 days', async ({ expect }) => {
    const { webhook, portal, path, add } = await subscribed(locked);
    await portal.ok('DELETE', path);
    expect(await add({ rateLimit: 11 })).toMatchObject(refusalOf('rateLimit'));
    const heir = await add({ url: elsewhere, rateLimit: null });
    expect(heir).toMatchObject({ ...locked, locked: [...Object.keys(LIMITS), 'status'] });
    const [{ until }] = await engine.sql(
      `select options #>> '{locks,bequest,until}' as until from webhooks where id = $1`,
      [webhook.id],
    );
    expect((Date.parse(until) - Date.now()) / 86_400_000).toBeCloseTo(30, 1);
    await engine.sql(
      `update webhooks set options = replace(options::text, $2, '2020-01-01')::json where id = $1`,
      [webhook.id, until],
    );
    expect(await add()).toMatchObject({ ...NONE, status: 'ACTIVE' });
  });

  test('takes on none from one that an admin deleted, or from another tenant', async ({ expect }) => {
    const { path, add } = await subscribed(locked);
    expect(await (await newPortal()).add()).toMatchObject({ ...NONE, status: 'ACTIVE', locked: [] });
    await engine.api.ok('DELETE', path);
    expect(await add()).toMatchObject({ ...NONE, status: 'ACTIVE', locked: [] });
  });

  test('is held to the locks of one that its subscriber moved away, until they are lifted', async ({
    expect,
  }) => {
    const { portal, path, add, change } = await subscribed({ status: 'PAUSED' });
    for (const step of [1, 2]) await change({ url: `${elsewhere}/${step}` });
    const copy = await add();
    expect(copy).toMatchObject({ status: 'PAUSED', locked: ['status'] });
    await engine.api.ok('DELETE', `/v1/webhooks/${copy.id}`);
    const free = await add({ url: elsewhere });
    expect((await portal.patch(`/v1/webhooks/${free.id}`, { url })).body).toMatchObject(refusalOf('url'));
    await engine.api.ok('POST', `${path}/activations`);
    expect(await add()).toMatchObject({ status: 'ACTIVE' });
  });

  test('is held to the locks at its address, and to none elsewhere', async ({ expect }) => {
    const { portal, add, change } = await subscribed(locked);
    expect(await add({ url: 'https://me@shop.example/hook?copy=1' })).toMatchObject(locked);
    const free = await add({ url: elsewhere });
    expect(free).toMatchObject({ ...NONE, status: 'ACTIVE' });
    expect((await portal.patch(`/v1/webhooks/${free.id}`, { url })).body).toMatchObject(refusalOf('url'));
    expect(await change({ url: elsewhere })).toMatchObject({ ...locked, url: elsewhere });
  });
});
