import { createHmac, generateKeyPairSync, verify } from 'node:crypto';
import { describe, test } from 'vitest';
import { useEngine } from '../support/engine.js';
import { PLAIN_PROFILE, publishText, saveProfile } from './support.js';

const engine = useEngine();

const put = (name, fields) => engine.api.put(`/v1/profiles/${name}`, { ...PLAIN_PROFILE, ...fields });
const signedWith = (algorithm, more) => ({
  signatures: { v1: { algorithm, signedText: '{{body}}', encoding: 'base64' } },
  ...more,
});
const SHARED_RSA = signedWith('rsa-sha256', { sharedKey: true });
const SHARED_EC = signedWith('ecdsa-p256-sha256', { sharedKey: true });
const UNSIGNED = { signatures: {}, headers: {}, unsigned: true };

const verifies = (publicKey, { headers, body }) =>
  verify('sha256', Buffer.from(body), publicKey, Buffer.from(headers['x-signature'], 'base64'));

async function nextRequest({ receiver, publish }) {
  await engine.api.waitFor((await publish()).deliveryId, 'SUCCEEDED');
  return receiver.requests.at(-1);
}

describe.concurrent('custom profiles', () => {
  test('the URL that is signed is the one that the subscriber sees', async ({ expect }) => {
    const { api } = engine;
    const profile = await saveProfile(api, {
      form: {},
      envelope: '{"shop":"{{webhook.externalId}}","region":"{{webhook.metadata.region}}",{{...data}}}',
      query: { id: '{{data.id}}' },
      signatures: { v1: { signedText: '{{url}}{{body}}' } },
    });
    const receiver = await engine.receiver();
    const url = `${receiver.url.replace('//', '//user:password@')}?own=a[1]`;
    const webhook = await api.addWebhook({ url, profile, externalId: '301', metadata: { region: 'São' } });
    const { deliveryId } = await publishText(api, webhook, { type: 'a' }, '{"id":"x &#y","amount":49.90}');
    const [{ url: target, text, headers }] = await receiver.received();

    expect(target).toBe('/hook?own=a[1]&id=x%20%26%23y');
    expect(text).toBe('shop=301&region=S%C3%A3o&id=x+%26%23y&amount=49.90');
    expect(headers).toMatchObject({
      authorization: `Basic ${btoa('user:password')}`,
      'x-signature': createHmac('sha256', webhook.secret)
        .update(`http://${headers.host}${target}${text}`)
        .digest('hex'),
    });
    expect(await api.ok('GET', `/v1/deliveries/${deliveryId}/request`)).toMatchObject({
      body: text,
      query: 'id=x%20%26%23y',
    });
    expect((await api.ok('GET', `/v1/profiles/${profile}/preview`)).url).toMatch(/\?id=sample$/);
  });

  test('an event that lacks a field fails at once, and not at the subscriber’s cost', async ({ expect }) => {
    const { api } = engine;
    const profile = await saveProfile(api, {
      envelope: '{"id":"{{data.payment.id}}"}',
      schedule: { delays: ['1h'] },
      failWebhookWhenExhausted: true,
      failWebhookAfterFailures: 1,
    });
    const { receiver, webhook, publish } = await engine.subscriber({ profile });
    const lacking = await publish({ orderingKey: 'k', data: { payment: {} } });
    const whole = await publish({ orderingKey: 'k', data: { payment: { id: 7 } } });
    const named = expect.stringContaining('data.payment.id');
    expect(await api.waitFor(lacking.deliveryId, 'FAILED')).toMatchObject({
      lastError: named,
      attempts: [{ responseStatus: null, requestHeaders: {}, error: { message: named } }],
    });
    const request = await api.get(`/v1/deliveries/${lacking.deliveryId}/request`);
    expect(request.body).toMatchObject({ status: 409, detail: named });

    await api.waitFor(whole.deliveryId, 'SUCCEEDED');
    const probe = await api.ok('POST', `/v1/webhooks/${webhook.id}/deliveries`);
    await api.waitFor(probe.id, 'SUCCEEDED');
    expect(receiver.requests.map(({ text }) => text)).toEqual(['{"id":"7"}', '{"id":"sample"}']);

    // A resend has a workflow of its own, whatever the load.
    await api.ok('POST', `/v1/deliveries/${lacking.deliveryId}/resends`);
    await api.waitFor(lacking.deliveryId, ({ attemptCount }) => attemptCount === 2);
    const failureOf = () =>
      engine
        .workflowOf(lacking.deliveryId)
        .result()
        .catch((error) => error.cause?.message);
    await expect.poll(failureOf, { timeout: 30_000 }).toEqual(named);
    expect((await api.ok('GET', `/v1/webhooks/${webhook.id}`)).status).toBe('ACTIVE');
    const health = await engine.sql('select failing_since from webhook_health where webhook_id = $1', [
      webhook.id,
    ]);
    expect(health).toEqual([{ failing_since: null }]);

    expect((await put(profile, { envelope: '{"id":"{{data.payment.id|default:\'none\'}}"}' })).status).toBe(
      200,
    );
    await api.ok('POST', `/v1/deliveries/${lacking.deliveryId}/resends`);
    await api.waitFor(lacking.deliveryId, 'SUCCEEDED');
  });

  test('a profile’s key pair signs for all its webhooks, and stays until it is replaced', async ({
    expect,
  }) => {
    const { api } = engine;
    const profile = await saveProfile(api, SHARED_RSA);
    const saved = await api.ok('GET', `/v1/profiles/${profile}`);
    const [first, second] = [await engine.subscriber({ profile }), await engine.subscriber({ profile })];
    expect(verifies(saved.publicKeyPem, await nextRequest(first))).toBe(true);

    expect(await api.ok('PUT', `/v1/profiles/${profile}`, saved)).toEqual(saved);
    expect((await put(profile, {})).body).not.toHaveProperty('publicKeyPem');
    expect((await put(profile, SHARED_RSA)).body.publicKeyPem).toBe(saved.publicKeyPem);
    expect(verifies(saved.publicKeyPem, await nextRequest(second))).toBe(true);

    const sample = await api.ok('GET', `/v1/profiles/${profile}/preview`);
    const sampled = { headers: { 'x-signature': sample.headers['X-Signature'] }, body: sample.body };
    expect([verifies(sample.publicKeyPem, sampled), verifies(saved.publicKeyPem, sampled)]).toEqual([
      true,
      false,
    ]);

    const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const privateKey = pair.privateKey.export({ format: 'pem', type: 'sec1' });
    expect((await put(profile, SHARED_EC)).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('privateKey'),
    });
    for (const unfit of [SHARED_RSA, {}]) {
      expect((await put(profile, { ...unfit, privateKey })).body.errors).toMatchObject([
        { path: 'privateKey' },
      ]);
    }
    const imported = await put(profile, { ...SHARED_EC, privateKey });
    expect(imported.body.publicKeyPem).toBe(pair.publicKey.export({ format: 'pem', type: 'spki' }));
    expect(verifies(pair.publicKey, await nextRequest(first))).toBe(true);
  });

  test('a portal token does not read in a header what is hidden from it', async ({ expect }) => {
    const { api } = engine;
    const profile = await saveProfile(api, {
      headers: { ...PLAIN_PROFILE.headers, 'X-Card': '{{data.card}}' },
    });
    const { webhook, publish } = await engine.subscriber({ profile });
    const { id } = await api.waitFor((await publish({ data: { card: '4242' } })).deliveryId, 'SUCCEEDED');
    const portal = api.as((await api.ok('POST', `/v1/tenants/${webhook.tenant}/portal-sessions`)).token);
    const cardFor = async (caller) => (await caller.delivery(id)).attempts[0].requestHeaders['X-Card'];
    expect(await cardFor(portal)).toBe('4242');
    await engine.subscriber({ tenant: webhook.tenant, redact: ['card'] });
    expect([await cardFor(portal), await cardFor(api)]).toEqual(['***', '4242']);
  });

  test('saving gives warnings', async ({ expect }) => {
    const headers = { ...PLAIN_PROFILE.headers, 'Content-Type': 'application/x-www-form-urlencoded' };
    expect((await put('warned', { headers })).body.warnings).toMatchObject([
      { path: 'headers.Content-Type' },
    ]);
    expect((await put('warned', { headers, form: {} })).body.warnings).toEqual([]);
  });

  test.for([
    ['would go unsigned', {}, UNSIGNED],
    ['would send the secret', {}, { signatures: {}, headers: { 'X-Token': '{{secret}}' } }],
    ['its secret must be', {}, signedWith('rsa-sha256')],
    ['would stop signing with the key pair', signedWith('ecdsa-p256-sha256'), SHARED_EC],
    ['would no longer fit: its externalId', {}, { query: { shop: '{{webhook.externalId}}' } }],
  ])('a change is refused while a webhook %s', async ([detail, before, after], { expect }) => {
    const profile = await saveProfile(engine.api, before);
    const { webhook } = await engine.subscriber({ profile });
    expect((await put(profile, after)).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining(detail),
    });
    await engine.api.ok('DELETE', `/v1/webhooks/${webhook.id}`);
    expect((await put(profile, after)).status).toBe(200);
  });

  test('a change is refused while a secret that is being retired would not fit', async ({ expect }) => {
    const profile = await saveProfile(engine.api, {});
    const { webhook } = await engine.subscriber({ profile, secret: 'short' });
    await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/secret-rotations`, { overlap: '1h' });
    expect((await put(profile, { secret: { minBytes: 16 } })).body.detail).toContain('its previous secret');
  });
});
