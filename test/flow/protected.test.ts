import { afterAll, describe, it } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { useEngine } from '../support/engine.js';
import { startProxy } from '../support/proxy.js';
import { startTokenServer } from '../support/token-server.js';
import { sleep } from '../support/wait.js';

const ONCE = { retry: { delays: [] } };
const authority = createAuthority();
const client = authority.issue(['client.test']);
const identity = { ca: authority.ca, certificate: client.cert, privateKey: client.key };
const mutualTls = { ...authority.issue(['bank.test', '127.0.0.1']), ca: authority.ca, requestCert: true };

const servers = [];
const kept = async (starting) => servers[servers.push(await starting) - 1];
const engine = useEngine();
afterAll(() => Promise.all(servers.map((server) => server.close())));

/** Publishes, and returns the one attempt that follows. */
async function attemptFor(webhook) {
  const { deliveryId } = await engine.api.publishTo(webhook);
  const { attempts } = await engine.api.waitFor(deliveryId, ({ status }) => status !== 'PENDING');
  return attempts[0];
}

async function behindOAuth2(options, auth = {}) {
  const tokens = await kept(startTokenServer(options));
  const answer = ({ headers }) => (tokens.accepts(headers.authorization) ? 200 : 401);
  return { tokens, ...(await engine.subscriber({ ...ONCE, auth: { ...tokens.auth, ...auth } }, answer)) };
}

const everythingShown = async (webhook, attempt) =>
  JSON.stringify([webhook, attempt, engine.logs, await engine.sql('select * from webhooks')]);

describe.concurrent('headers', () => {
  it('are sent, hidden everywhere else, and kept when sent back hidden', async ({ expect }) => {
    const { webhook, receiver } = await engine.subscriber({ headers: { 'X-Api-Key': 'key-of-the-shop' } });
    await engine.api.ok('PATCH', `/v1/webhooks/${webhook.id}`, {
      headers: { ...webhook.headers, 'X-Shop': '7' },
    });
    const attempt = await attemptFor(webhook);
    expect(receiver.requests[0].headers).toMatchObject({ 'x-api-key': 'key-of-the-shop', 'x-shop': '7' });
    expect(attempt.requestHeaders['X-Api-Key']).toBe('***');
    expect(await everythingShown(webhook, attempt)).not.toContain('key-of-the-shop');
  });

  it.for([
    ['Host', 'shop.test'],
    ['Webhook-Signature', 'v1,x'],
    ['X-Note', 'a\r\nX-Other: b'],
  ])('cannot set %s to that value', async ([name, value], { expect }) => {
    const { url } = await engine.receiver();
    const { status, body } = await engine.api.post('/v1/webhooks', { url, headers: { [name]: value } });
    expect([status, body.errors[0].path]).toEqual([422, `headers.${name}`]);
  });
});

describe.concurrent('OAuth2', () => {
  it('keeps a token, and renews it within the attempt on a 401', async ({ expect }) => {
    const { tokens, webhook, receiver } = await behindOAuth2({}, { scope: 'hooks' });
    await Promise.all([attemptFor(webhook), attemptFor(webhook), attemptFor(webhook)]);
    expect(tokens.requests.map(({ form }) => form)).toEqual([
      { grant_type: 'client_credentials', scope: 'hooks' },
    ]);
    tokens.revokeAll();
    const attempt = await attemptFor(webhook);
    expect(attempt).toMatchObject({ number: 1, responseStatus: 200 });
    expect([tokens.issued.length, receiver.requests.length]).toEqual([2, 5]);
    const shown = await everythingShown(webhook, attempt);
    for (const secret of [tokens.auth.clientSecret, ...tokens.issued]) expect(shown).not.toContain(secret);
  });

  it('renews only once when the subscriber refuses every token, and hides one that it quotes', async ({
    expect,
  }) => {
    const { tokens, webhook, receiver } = await behindOAuth2();
    receiver.answer = ({ headers }) => ({ status: 401, body: `${headers.authorization} is no good` });
    expect(await attemptFor(webhook)).toMatchObject({
      responseStatus: 401,
      responseBody: 'Bearer *** is no good',
    });
    expect([tokens.issued.length, receiver.requests.length]).toEqual([2, 2]);
  });

  it('renews an expired token without being refused first', async ({ expect }) => {
    const { tokens, webhook, receiver } = await behindOAuth2({ expiresIn: 1 });
    await attemptFor(webhook);
    await sleep(1000);
    await attemptFor(webhook);
    expect(receiver.requests.map(({ headers }) => headers.authorization)).toEqual(
      [0, 1].map((n) => `Bearer ${tokens.issued[n]}`),
    );
  });

  it('sends nothing when the token is refused, and says why', async ({ expect }) => {
    const { webhook, receiver } = await behindOAuth2({}, { clientSecret: 'wrong' });
    expect((await attemptFor(webhook)).error).toEqual({
      code: 'auth',
      message: expect.stringContaining('invalid_client'),
    });
    expect(receiver.requests).toHaveLength(0);
  });
});

describe.concurrent('TLS', () => {
  async function bank(auth) {
    const names = [];
    const answer = ({ socket }) => names.push(socket.getPeerCertificate().subject.CN) && 200;
    const { port } = await engine.receiver(answer, { tls: mutualTls });
    return {
      names,
      webhook: await engine.api.addWebhook({ ...ONCE, url: `https://bank.test:${port}/`, auth }),
    };
  }

  it('presents a client certificate to a server under a private CA', async ({ expect }) => {
    const { names, webhook } = await bank({ type: 'mtls', ...identity });
    const attempt = await attemptFor(webhook);
    expect([attempt.responseStatus, names]).toEqual([200, ['client.test']]);
    expect(await everythingShown(webhook, attempt)).not.toContain(client.key.split('\n')[1]);
  });

  it.for([
    ['no CA', undefined],
    ['another CA', { type: 'mtls', ...identity, ca: createAuthority().ca }],
    ['no client certificate', { type: 'mtls', ca: authority.ca }],
  ])('fails with %s', async ([, auth], { expect }) => {
    const { names, webhook } = await bank(auth);
    expect([(await attemptFor(webhook)).error.code, names]).toEqual(['tls', []]);
  });

  it('refuses a key that is not the certificate’s', async ({ expect }) => {
    await expect(bank({ type: 'mtls', ...identity, privateKey: mutualTls.key })).rejects.toThrow(
      /422.*auth\.privateKey/,
    );
  });
});

describe('an egress proxy', () => {
  const setUp = {};

  it('carries deliveries and token requests, with TLS from end to end', async ({ expect }) => {
    const proxy = await kept(startProxy({ credentials: 'egress:p@ss' }));
    const tokens = await kept(startTokenServer());
    await engine.stop();
    await engine.start({ HOOKWRIGHT_PROXY_URL: proxy.url });
    const answer = ({ headers }) => (tokens.accepts(headers.authorization) ? 200 : 401);
    const { port } = await engine.receiver(answer, { tls: mutualTls });
    const url = `https://bank.test:${port}/`;
    const webhook = await engine.api.addWebhook({ ...ONCE, url, auth: { ...tokens.auth, ...identity } });
    expect(await attemptFor(webhook)).toMatchObject({ responseStatus: 200 });
    expect(proxy.tunnels).toEqual([new URL(tokens.auth.tokenUrl).host, `127.0.0.1:${port}`]);
    Object.assign(setUp, { proxy, tokens, url, withToken: webhook });
  });

  it('leaves the address guard in force, for the token URL too', async ({ expect }) => {
    const { proxy, tokens, url, withToken } = setUp;
    const plain = await engine.api.addWebhook({ ...ONCE, url });
    await engine.stop();
    await engine.start({ HOOKWRIGHT_ALLOW_NETWORKS: 'none' });
    expect((await attemptFor(plain)).error.code).toBe('blocked_address');
    expect((await attemptFor(withToken)).error.code).toBe('auth');
    expect([proxy.tunnels.length, tokens.requests.length]).toEqual([2, 1]);
    const { status, body } = await engine.api.patch(`/v1/webhooks/${plain.id}`, { auth: tokens.auth });
    expect([status, body.errors[0].path]).toEqual([422, 'auth.tokenUrl']);
  });
});
