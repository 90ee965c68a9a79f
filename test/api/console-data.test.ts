import { Webhook } from 'standardwebhooks';
import { describe, it } from 'vitest';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { seedDeliveries } from '../support/seed.js';

const engine = useEngine();
const read = (path, api = engine.api) => api.ok('GET', path);
const portalOf = async (tenant) =>
  engine.api.as((await engine.api.ok('POST', `/v1/tenants/${tenant}/portal-sessions`)).token);
const HOUR = 3_600_000;

describe.concurrent('stats', () => {
  it('counts outcomes, latency, backlog and failures, for one tenant alone in a portal', async ({
    expect,
  }) => {
    const answer = ({ text }) => (text.includes('bad') ? 500 : 200);
    const { webhook, publish } = await engine.subscriber({ retry: { delays: [] } }, answer);
    const { tenant } = webhook;
    const slow = await engine.subscriber({ retry: { delays: ['1h'] } }, () => 503);
    const outcomes = [
      [await publish(), 'SUCCEEDED'],
      [await publish(), 'SUCCEEDED'],
      [await publish({ data: { bad: true } }), 'FAILED'],
      [await slow.publish(), 'RETRYING'],
    ];
    for (const [event, status] of outcomes) await engine.api.waitFor(event.deliveryId, status);
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`);
    const held = await publish();

    const portal = await portalOf(tenant);
    const stats = await read('/v1/stats?span=1h', portal);
    expect(stats.totals).toEqual({
      succeeded: 2,
      failed: 1,
      retrying: 0,
      pending: 1,
      cancelled: 0,
      held: { pending: 1, retrying: 0 },
    });
    expect(stats).toMatchObject({ bucketMs: 60_000, countedSince: null, buckets: { length: 61 } });
    const bucket = stats.buckets.findLast(({ start }) => start <= held.createdAt);
    expect(bucket.pending).toBe(1);
    expect(stats.latencyMs.p50).toBeGreaterThan(0);
    expect(stats.backlog).toEqual({
      pending: 0,
      retrying: 0,
      held: 1,
      oldestCreatedAt: held.createdAt,
      capped: false,
    });
    expect(stats.failingWebhooks).toEqual([
      {
        webhookId: webhook.id,
        tenant,
        failed: 1,
        retrying: 0,
        held: 0,
        total: 4,
        lastError: expect.stringContaining('500'),
      },
    ]);

    const other = `/v1/stats?tenant=${slow.webhook.tenant}`;
    expect(await read(other)).toMatchObject({
      totals: { retrying: 1 },
      backlog: { retrying: 1 },
      latencyMs: null,
    });
    expect(await read(other, portal)).toMatchObject({
      totals: { retrying: 0 },
      backlog: { retrying: 0 },
      failingWebhooks: [],
    });
    for (const query of [`webhookId=${slow.webhook.id}`, 'webhookId=', 'tenant='])
      expect(await read(`/v1/stats?${query}`, portal)).toMatchObject({
        totals: { succeeded: 0, retrying: 0 },
      });
    expect((await engine.api.get('/v1/stats?span=31d')).body.errors[0].path).toBe('span');
  });

  it('counts all of more than 100,000, and says that their latency is an estimate', async ({ expect }) => {
    const tenant = uniqueName('busy');
    await seedDeliveries(engine.sql, 100_010, {
      tenant: `'${tenant}'`,
      webhook: `'w'`,
      age: `interval '3h' - n * interval '10 ms'`,
    });
    const stats = await read(`/v1/stats?tenant=${tenant}`);
    expect(stats).toMatchObject({ totals: { succeeded: 100_010 }, latencyMs: { p50: 25, p99: 25 } });
    expect(stats).toMatchObject({ countedSince: null, latencyIsEstimate: true });
    expect(await read(`/v1/stats?tenant=${tenant}&span=1h`)).toMatchObject({
      totals: { succeeded: 0 },
      countedSince: null,
    });
  });
});

describe.concurrent('a delivery’s request', () => {
  it('is what the subscriber got, and stays redacted once the webhook is deleted', async ({ expect }) => {
    const { webhook, receiver } = await engine.subscriber({ redact: ['card'] });
    const data = '{"amount": 49.90,"card":"4111","id":9007199254740993}';
    const event = await engine.api.ok(
      'POST',
      '/v1/events',
      `{"type":"a","tenant":"${webhook.tenant}","data":${data}}`,
    );
    const [{ text }] = await receiver.received();
    expect(text).toContain('{"amount": 49.90,"id":9007199254740993}');

    const path = `/v1/deliveries/${event.deliveries[0].id}/request`;
    const portal = await portalOf(webhook.tenant);
    expect(await read(path)).toEqual({ body: text, encrypted: false, redacted: true });
    await engine.api.ok('DELETE', `/v1/webhooks/${webhook.id}`);
    expect((await read(path, portal)).body).toBe(text);
    expect((await (await portalOf(uniqueName('other'))).get(path)).status).toBe(404);
  });

  it('hides from a portal what any of its webhooks redacts', async ({ expect }) => {
    const { webhook, publish, receiver } = await engine.subscriber({ profile: 'primeiropay' });
    await engine.api.addWebhook({ url: receiver.url, tenant: webhook.tenant, redact: ['card'] });
    const path = `/v1/deliveries/${(await publish({ data: { card: 'hidden' } })).deliveryId}/request`;
    expect(await read(path)).toMatchObject({ body: expect.stringContaining('hidden'), encrypted: true });
    expect((await read(path, await portalOf(webhook.tenant))).body).toContain('"payload":{}');
  });

  it('keeps customer data from a portal once the profile that named it is gone or replaced', async ({
    expect,
  }) => {
    const base = await read('/v1/profiles/standard');
    const profile = uniqueName('profile');
    await engine.api.ok('PUT', `/v1/profiles/${profile}`, { ...base, customerData: ['payer'] });
    const { webhook, publish } = await engine.subscriber({ profile, fields: 'NON_CUSTOMER_DATA' });
    const path = `/v1/deliveries/${(await publish({ data: { payer: 'hidden' } })).deliveryId}/request`;
    const portal = await portalOf(webhook.tenant);
    expect((await read(path, portal)).body).toContain('"data":{}');
    await engine.api.ok('DELETE', `/v1/webhooks/${webhook.id}`);
    await engine.api.ok('DELETE', `/v1/profiles/${profile}`);
    expect((await portal.get(path)).status).toBe(409);
    await engine.api.ok('PUT', `/v1/profiles/${profile}`, base);
    expect((await read(path, portal)).body).toContain('"data":{}');
  });
});

describe.concurrent('schedules and previews', () => {
  it('lists the retries still to come, and none once it has ended', async ({ expect }) => {
    const { publish } = await engine.subscriber({ retry: { delays: ['10ms', '1h', '2h', '3h'] } }, () => 500);
    const { deliveryId } = await publish();
    const { nextAttemptAt } = await engine.api.waitFor(deliveryId, ({ attemptCount }) => attemptCount === 2);
    const hoursLater = (hours) => new Date(Date.parse(nextAttemptAt) + hours * HOUR).toISOString();
    const path = `/v1/deliveries/${deliveryId}/schedule`;
    expect((await read(path)).attempts).toEqual([
      { number: 3, at: hoursLater(0) },
      { number: 4, at: hoursLater(2) },
      { number: 5, at: hoursLater(5) },
    ]);
    expect((await (await portalOf(uniqueName('other'))).get(path)).status).toBe(404);
    await engine.api.ok('POST', `/v1/deliveries/${deliveryId}/cancellations`);
    expect(await read(path)).toEqual({ attempts: [], truncated: false });
  });

  it('previews a request that verifies, with the schedule', async ({ expect }) => {
    const { secret, headers, body, retryDelaysMs } = await read('/v1/profiles/standard/preview');
    expect(new Webhook(secret).verify(body, headers)).toMatchObject({ type: 'order.paid' });
    expect(retryDelaysMs.slice(0, 3)).toEqual([5000, 300_000, 1_800_000]);
    expect((await read('/v1/profiles/primeiropay/preview')).plaintext).toContain('49.90');
    expect((await engine.api.get('/v1/profiles/none/preview')).status).toBe(404);
  });

  it('cuts a very long schedule short', async ({ expect }) => {
    const path = `/v1/profiles/${uniqueName('long')}`;
    const schedule = { delays: ['1s'], giveUpAfter: '365d' };
    await engine.api.ok('PUT', path, { ...(await read('/v1/profiles/standard')), schedule });
    expect(await read(`${path}/preview`)).toMatchObject({ retryDelaysMs: { length: 1000 }, truncated: true });
  });
});

it('serves the console under a strict policy, and leaves unknown paths to the API', async ({ expect }) => {
  const anonymous = engine.api.as(undefined);
  const { text, headers } = await anonymous.get('/');
  expect(text).toContain('<title>Webhooks</title>');
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'(?!.*unsafe)/);
  for (const path of ['/v1/nothing', '/nothing.js'])
    expect((await anonymous.get(path)).body.code).toBe('not_found');
});
