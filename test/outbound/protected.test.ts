import { describe, expect, test } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { startProxy } from '../support/proxy.js';
import { startTokenServer } from '../support/token-server.js';
import { closedAfterTest, PATIENT, rawServer, subscriber, testSender } from './harness.js';

const { ca, issue } = createAuthority();
const identity = issue(['hooks.test']);
const trusting = { type: 'mtls', ca };

describe('TLS', () => {
  test('a private CA is trusted only for the webhook that names it', async () => {
    const { url, requests } = await subscriber(undefined, identity);
    const { post } = testSender();
    expect((await post({ url, auth: trusting })).status).toBe(200);
    expect((await post(url)).error).toEqual({
      code: 'tls',
      message: expect.stringMatching(/unknown authority/),
    });
    expect(requests.map(({ servername }) => servername)).toEqual(['hooks.test']);
  });

  test.each([
    [issue(['other.test']), /another host/],
    [issue(['127.0.0.1']), /another host/],
    [issue(['hooks.test'], { expired: true }), /expired/],
    [createAuthority().issue(['hooks.test']), /unknown authority/],
  ])('bad certificate %# is refused', async (tls, message) => {
    const { url, requests } = await subscriber(undefined, tls);
    const { error } = await testSender().post({ url, auth: trusting });
    expect(error).toEqual({ code: 'tls', message: expect.stringMatching(message) });
    expect(requests).toEqual([]);
  });

  test('a URL with an IP address needs a certificate for that address', async () => {
    const { post } = testSender();
    const to = async (tls) =>
      post({ url: `https://127.0.0.1:${(await subscriber(undefined, tls)).port}/`, auth: trusting });
    expect((await to(issue(['localhost']))).error.code).toBe('tls');
    expect((await to(issue(['127.0.0.1']))).status).toBe(200);
  });

  test('each webhook shows its own client certificate, and never borrows one', async () => {
    const { url, requests } = await subscriber(undefined, { ...identity, ca, requestCert: true });
    const { post } = testSender();
    for (const name of ['a.test', 'b.test']) {
      const { cert, key } = issue([name]);
      expect((await post({ url, auth: { ...trusting, certificate: cert, privateKey: key } })).status).toBe(
        200,
      );
    }
    expect((await post({ url, auth: trusting })).error.code).toBe('tls');
    expect(requests.map(({ client }) => client)).toEqual(['a.test', 'b.test']);
  });

  test('the deadline ends a stalled handshake and closes its socket', async () => {
    const server = await rawServer((socket) => socket.resume());
    const { error } = await testSender().post(`https://hooks.test:${server.port}`, { timeoutMs: 300 });
    expect(error.code).toBe('timeout');
    await expect.poll(() => server.sockets.size, PATIENT).toBe(0);
    expect(server.connections()).toBe(1);
  });

  test('https to a plain port is a tls error', async () => {
    const { port } = await subscriber();
    expect((await testSender().post(`https://hooks.test:${port}`)).error.code).toBe('tls');
  });
});

describe('OAuth2', () => {
  async function setUp(options = {}) {
    const tokens = closedAfterTest(await startTokenServer(options));
    const server = await subscriber((response, { headers, url }) =>
      response.writeHead(tokens.accepts(headers.authorization) && url === '/' ? 200 : 401).end(),
    );
    const { post } = testSender();
    const send = (auth = {}, path = '', timeoutMs = 10_000) =>
      post({ url: server.url + path, auth: { ...tokens.auth, ...auth } }, { timeoutMs });
    const burst = async () =>
      (await Promise.all(Array.from({ length: 10 }, () => send()))).map(({ status }) => status);
    return { tokens, server, send, burst };
  }

  test('concurrent sends share one token, and one renewal after a 401', async () => {
    const { tokens, burst } = await setUp();
    expect([...(await burst()), ...(await burst())]).toEqual(Array(20).fill(200));
    expect(tokens.issued).toHaveLength(1);
    tokens.revokeAll();
    expect(await burst()).toEqual(Array(10).fill(200));
    expect(tokens.issued).toHaveLength(2);
  });

  test('a second 401 is the answer', async () => {
    const { server, send } = await setUp();
    expect(await send({}, '/never')).toMatchObject({ status: 401, error: { code: 'http_status' } });
    expect(server.requests).toHaveLength(2);
  });

  test('an expired token is renewed without a 401', async () => {
    const { tokens, send } = await setUp({ expiresIn: '0.1' });
    await expect.poll(async () => (await send()).status === 200 && tokens.issued.length, PATIENT).toBe(2);
  });

  test('credentials can go in the form, with scope and audience', async () => {
    const { tokens, send } = await setUp();
    expect((await send({ credentialsIn: 'body', scope: 'a b', audience: 'api' })).status).toBe(200);
    expect(tokens.requests[0].form).toMatchObject({ scope: 'a b', audience: 'api', client_id: 'shop:1' });
    expect(tokens.requests[0].headers.authorization).toBeUndefined();
  });

  test("a wrong secret gets neither another's token nor a mention", async () => {
    const { server, send } = await setUp();
    await send();
    expect((await send({ clientSecret: 'private' })).error).toEqual({
      code: 'auth',
      message: 'The OAuth2 token request failed: The token server answered 401 (invalid_client)',
    });
    expect(server.requests).toHaveLength(1);
  });

  test('a silent or senseless token server is an auth error, which is not remembered', async () => {
    const { send } = await setUp();
    const broken = await subscriber((response, { url }) => url === '/html' && response.end('<html>'));
    const silent = await send({ tokenUrl: broken.url }, '', 200);
    expect(silent.error).toEqual({ code: 'auth', message: expect.stringMatching(/deadline/) });
    for (const _round of [1, 2]) {
      expect((await send({ tokenUrl: `${broken.url}/html` })).error.message).toMatch(/access_token/);
    }
    expect(broken.requests.filter(({ url }) => url === '/html')).toHaveLength(2);
  });

  test('the token URL is under the guard', async () => {
    const { tokens, server } = await setUp();
    const { error } = await testSender({ allow: 'none' }).post({ url: server.url, auth: tokens.auth });
    expect(error).toEqual({ code: 'auth', message: expect.stringMatching(/not public/) });
    expect(tokens.requests).toEqual([]);
  });

  test('the client certificate and CA serve the token request too', async () => {
    const tls = { ...identity, ca, requestCert: true };
    const { url, requests } = await subscriber((response) => response.end('{"access_token":"t"}'), tls);
    const { cert: certificate, key: privateKey } = issue(['a.test']);
    const oauth2 = { type: 'oauth2', tokenUrl: `${url}/token`, clientId: 'a', clientSecret: 'b' };
    await testSender().post({ url, auth: { ...oauth2, ca, certificate, privateKey } });
    expect(requests[1]).toMatchObject({ client: 'a.test', headers: { authorization: 'Bearer t' } });
  });
});

describe('an egress proxy', () => {
  test('is asked for the vetted address, while TLS checks the name', async () => {
    const proxy = closedAfterTest(await startProxy({ credentials: 'user:p@ss' }));
    const [plain, secure] = [await subscriber(), await subscriber(undefined, identity)];
    const { post } = testSender({ proxyUrl: proxy.url });
    for (const { url } of [plain, secure, plain, secure]) {
      expect((await post({ url, auth: trusting })).status).toBe(200);
    }
    expect(proxy.tunnels).toEqual([`127.0.0.1:${plain.port}`, `127.0.0.1:${secure.port}`]);
    expect(plain.requests[0].headers['proxy-authorization']).toBeUndefined();
  });

  test('leaves the guard in force', async () => {
    const proxy = closedAfterTest(await startProxy());
    const { url } = await subscriber(undefined, identity);
    expect((await testSender({ proxyUrl: proxy.url, allow: 'none' }).post(url)).error.code).toBe(
      'blocked_address',
    );
    expect(proxy.tunnels).toEqual([]);
  });

  test('that refuses or stalls is never gone around', async () => {
    const proxy = closedAfterTest(await startProxy({ credentials: 'user:right' }));
    const stalled = await rawServer((socket) => socket.resume());
    const server = await subscriber();
    const { error } = await testSender({ proxyUrl: proxy.url.replace('right', 'wrong') }).post(server.url);
    expect(error).toEqual({ code: 'connection', message: expect.stringMatching(/proxy.*407/) });
    const late = await testSender({ proxyUrl: stalled.url }).post(server.url, { timeoutMs: 200 });
    expect(late.error.code).toBe('timeout');
    await expect.poll(() => stalled.sockets.size, PATIENT).toBe(0);
    expect(server.connections()).toBe(0);
  });

  test('needs an http or https URL', () => {
    expect(() => testSender({ proxyUrl: 'socks5://127.0.0.1:1' })).toThrow(/egress proxy must be/);
  });
});
