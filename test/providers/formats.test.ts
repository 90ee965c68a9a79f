import { execFile } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, test } from 'vitest';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { verifiers } from '../support/verifiers.js';
import { eventually } from '../support/wait.js';
import { DATA, publishText, tampered } from './support.js';

const engine = useEngine();

async function nextRequest({ receiver, webhook }, data = DATA) {
  const count = receiver.requests.length;
  await publishText(engine.api, webhook, { type: 'order.paid' }, data);
  return (await receiver.received(count + 1))[count];
}

const rotate = ({ id }, body) => engine.api.ok('POST', `/v1/webhooks/${id}/secret-rotations`, body);

/** Whether each secret verifies the subscriber's next request. */
async function accepted(subscriber, ...secrets) {
  const request = await nextRequest(subscriber);
  const results = await Promise.allSettled(
    secrets.map((secret) => verifiers[subscriber.webhook.profile](secret, request)),
  );
  return results.map(({ status }) => status === 'fulfilled');
}

describe.concurrent('look-alikes', () => {
  const shop = { 'X-Shopify-Shop-Domain': 'shop.example', 'X-Shopify-API-Version': '2026-01' };

  test.for([
    ['svix', {}, (event) => ({ 'svix-id': event.id })],
    ['stripe', {}, () => ({ 'content-type': 'application/json' })],
    ['github', {}, (event) => ({ 'x-github-event': 'push', 'x-github-delivery': event.deliveryId })],
    ['shopify', shop, (event) => ({ 'x-shopify-topic': 'push', 'x-shopify-webhook-id': event.deliveryId })],
  ])('%s passes its vendor’s library', async ([profile, headers, expected], { expect }) => {
    const { receiver, webhook } = await engine.subscriber({ profile, headers });
    const event = await publishText(engine.api, webhook, { type: 'push' });
    const [request] = await receiver.received();
    expect(await verifiers[profile](webhook.secret, request)).toBe(DATA);
    await expect(verifiers[profile](webhook.secret, tampered(request))).rejects.toThrow();
    expect(request.headers).toMatchObject(expected(event));
  });
});

describe.concurrent('rotation', () => {
  test.for(['standard', 'svix', 'stripe'])(
    '%s signs with both secrets for a day',
    async (profile, { expect }) => {
      const subscriber = await engine.subscriber({ profile });
      const { webhook } = subscriber;
      const second = await rotate(webhook);
      const overlapHours = (Date.parse(second.previousSecretExpiresAt) - Date.now()) / 3_600_000;
      expect(overlapHours).toBeCloseTo(24, 1);
      expect(await accepted(subscriber, webhook.secret, second.secret)).toEqual([true, true]);
      const third = await rotate(webhook, { overlap: '0s' });
      expect(await accepted(subscriber, webhook.secret, second.secret, third.secret)).toEqual([
        false,
        false,
        true,
      ]);
    },
  );

  test.for(['maxpay', 'yuvexpay', 'primeiropay', 'paag'])(
    '%s changes at once, or keeps to the old secret through an overlap',
    async (profile, { expect }) => {
      const subscriber = await engine.subscriber({ profile });
      const { webhook } = subscriber;
      const second = await rotate(webhook);
      expect(await accepted(subscriber, webhook.secret, second.secret)).toEqual([false, true]);
      const third = await rotate(webhook, { overlap: '1h' });
      expect(await accepted(subscriber, second.secret, third.secret)).toEqual([true, false]);
      const fourth = await rotate(webhook, { overlap: '300ms', secret: 'ab'.repeat(32) });
      await eventually(() => Date.now() > Date.parse(fourth.previousSecretExpiresAt ?? 0));
      expect(await accepted(subscriber, second.secret, 'ab'.repeat(32))).toEqual([false, true]);
    },
  );

  test('either public key verifies while an Ed25519 key is rotated', async ({ expect }) => {
    const subscriber = await engine.subscriber({ signing: 'ed25519' });
    const { publicKey } = await rotate(subscriber.webhook);
    expect(publicKey).not.toBe(subscriber.webhook.publicKey);
    expect(await accepted(subscriber, subscriber.webhook.publicKey, publicKey)).toEqual([true, true]);
  });

  test('a change of profile does not bring a retired secret back alone', async ({ expect }) => {
    const subscriber = await engine.subscriber({ profile: 'stripe' });
    const { secret } = await rotate(subscriber.webhook);
    const webhook = await engine.api.ok('PATCH', `/v1/webhooks/${subscriber.webhook.id}`, {
      profile: 'maxpay',
    });
    expect(await accepted({ ...subscriber, webhook }, subscriber.webhook.secret, secret)).toEqual([
      false,
      true,
    ]);
  });
});

describe.concurrent('custom profiles', () => {
  const minimal = {
    headers: { 'X-Signature': '{{signature.main}}' },
    signatures: { main: { signedText: '{{body}}' } },
    timeout: '5s',
    schedule: { delays: [] },
  };
  const put = (name, profile) => engine.api.put(`/v1/profiles/${name}`, profile);

  test('the commands in docs/custom-profiles.md send the request shown there', async ({
    expect,
    onTestFinished,
  }) => {
    const page = await readFile(new URL('../../docs/custom-profiles.md', import.meta.url), 'utf8');
    const block = (language) => page.split(`\`\`\`${language}\n`)[1].split('\n```')[0];
    const cwd = await mkdtemp(join(tmpdir(), 'hookwright-docs-'));
    onTestFinished(() => rm(cwd, { recursive: true }));
    await writeFile(join(cwd, 'acme.json'), block('json'));
    const receiver = await engine.receiver();
    const shellPage = await readFile(new URL('../../docs/shell.md', import.meta.url), 'utf8');
    const [helper] = /^api\(\).*$/m.exec(shellPage);
    const script = `${helper}\n${block('sh').replace('127.0.0.1:3000', `127.0.0.1:${receiver.port}`)}`;
    const env = {
      PATH: process.env.PATH,
      HOOKWRIGHT_URL: engine.url,
      HOOKWRIGHT_API_KEY: engine.env.HOOKWRIGHT_ADMIN_KEY,
    };
    await promisify(execFile)('sh', ['-ec', script], { cwd, env });

    const [{ text, headers }] = await receiver.received();
    expect(text.replace(/"created":\d+/, '"created":1778808605')).toBe(block('http').split('\n\n')[1]);
    const [, timestamp, signature] = /^ts=(\d+);sig=(.+)$/.exec(headers['x-acme-signature']);
    expect(signature).toBe(
      createHmac('sha512', 'acme-example-secret').update(`${timestamp}:${text}`).digest('base64'),
    );
  });

  test.for(['standard', 'maxpay', 'yuvexpay', 'primeiropay', 'paag'])(
    'a copy of %s passes the same receiver',
    async (original, { expect }) => {
      const name = uniqueName('copy');
      const builtin = await engine.api.ok('GET', `/v1/profiles/${original}`);
      expect((await put(name, builtin)).body).toEqual({ ...builtin, name, builtin: false });
      const subscriber = await engine.subscriber({ profile: name });
      const request = await nextRequest(subscriber, '{"a":49.90}');
      expect(await verifiers[original](subscriber.webhook.secret, request)).toContain('"a":49.90');
    },
  );

  test('a changed profile applies from the next attempt, unless a webhook would not fit', async ({
    expect,
  }) => {
    const name = uniqueName('own');
    const secret = 'c0ffee'.repeat(4);
    await put(name, minimal);
    const subscriber = await engine.subscriber({ profile: name, secret });
    const signature = async () => (await nextRequest(subscriber)).headers['x-signature'];
    expect(await signature()).toBe(createHmac('sha256', secret).update(DATA).digest('hex'));

    const main = { signedText: '{{body}}', hash: 'sha1', encoding: 'base64url' };
    await put(name, { ...minimal, signatures: { main }, secret: { encoding: 'hex' } });
    const key = Buffer.from(secret, 'hex');
    expect(await signature()).toBe(createHmac('sha1', key).update(DATA).digest('base64url'));

    const conflict = { status: 409, detail: expect.stringContaining(subscriber.webhook.id) };
    expect((await put(name, { ...minimal, secret: { minBytes: 64 } })).body).toMatchObject(conflict);
    expect((await engine.api.delete(`/v1/profiles/${name}`)).body).toMatchObject(conflict);
    await engine.api.ok('DELETE', `/v1/webhooks/${subscriber.webhook.id}`);
    expect((await engine.api.delete(`/v1/profiles/${name}`)).status).toBe(204);
    expect((await engine.api.get(`/v1/profiles/${name}`)).status).toBe(404);
  });

  test.for([
    ['envelope', { envelope: '{"a":{{dta}}}' }],
    ['headers.X-Signature', { headers: { 'X-Signature': '{{signature.other}}' } }],
    ['signatures.main.hash', { signatures: { main: { signedText: '{{body}}', hash: 'md5' } } }],
    ['timeout', { timeout: '1h' }],
    ['retries', { retries: 3 }],
  ])('a mistake in %s is refused when saved', async ([path, mistake], { expect }) => {
    const name = uniqueName('wrong');
    const { status, body } = await put(name, { ...minimal, ...mistake });
    expect([status, body.errors.map((error) => error.path)]).toEqual([422, expect.arrayContaining([path])]);
    expect((await engine.api.get(`/v1/profiles/${name}`)).status).toBe(404);
  });

  test('built-in profiles are read-only', async ({ expect }) => {
    expect((await put('maxpay', minimal)).status).toBe(409);
    expect((await engine.api.delete('/v1/profiles/paag')).status).toBe(409);
  });
});

test('redaction removes a key however it is written, and leaves the other bytes', async ({ expect }) => {
  const subscriber = await engine.subscriber({ profile: 'github', redact: ['pin', 'items.card.holder'] });
  const data =
    '{"pin":1,"fee":0.50,"p\\u0069n":2,"items":[{"card":{"holder":"A","bin":"4\\u0032"}},' +
    '[{"card":[{"holder":"B"}]}]],"note":"\\"pin\\":3","deep":{"pin":1E+2},"pin":4}';
  const request = await nextRequest(subscriber, data);
  expect(await verifiers.github(subscriber.webhook.secret, request)).toBe(
    '{"fee":0.50,"items":[{"card":{"bin":"4\\u0032"}},[{"card":[{}]}]],"note":"\\"pin\\":3","deep":{"pin":1E+2}}',
  );
  const { data: events } = await engine.api.ok('GET', `/v1/events?tenant=${subscriber.webhook.tenant}`);
  expect((await engine.api.get(`/v1/events/${events[0].id}`)).text).toContain(data);
});
