import { execFile } from 'node:child_process';
import { constants } from 'node:crypto';
import { createSecureServer } from 'node:http2';
import { createSecureContext, TLSSocket } from 'node:tls';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { listen } from '../support/listen.js';
import { curlStatus } from './curl.js';
import { closedAfterTest, rawServer, subscriber, temporaryFile, testSender } from './harness.js';

const root = createAuthority();
const identity = root.issue(['hooks.test', '127.0.0.1']);
const intermediate = root.intermediate();
const leaf = intermediate.issue(['hooks.test']);
const TLS_1_2 = { maxVersion: 'TLSv1.2' };

/** The status that we read, once curl has read the same. */
async function agreedStatus(url, ca = root.ca, client = undefined) {
  const auth = { type: 'mtls', ca, certificate: client?.cert, privateKey: client?.key };
  const options = ['--cacert', await temporaryFile(ca)];
  if (client) options.push('--cert', await temporaryFile(client.cert + client.key));
  const { status } = await testSender().post({ url, auth });
  expect(status).toBe(await curlStatus(url, { options }));
  return status;
}

test.each([
  ['TLS 1.2', { ...identity, ...TLS_1_2 }, root.ca, 200],
  ['TLS 1.3', { ...identity, minVersion: 'TLSv1.3' }, root.ca, 200],
  ['no session tickets', { ...identity, secureOptions: constants.SSL_OP_NO_TICKET }, root.ca, 200],
  ['no ALPN', { ...identity, ALPNProtocols: [] }, root.ca, 200],
  [
    'a client certificate asked for, but not needed',
    { ...identity, requestCert: true, rejectUnauthorized: false },
    root.ca,
    200,
  ],
  ['a chain', { ...leaf, cert: leaf.cert + intermediate.ca }, root.ca, 200],
  ['a chain out of order', { ...leaf, cert: leaf.cert + root.ca + intermediate.ca }, root.ca, 200],
  ['an intermediate authority as `ca`', leaf, intermediate.ca, 200],
  ["the server's own certificate as `ca`", leaf, leaf.cert, 200],
  ['a chain with a link missing', leaf, root.ca, null],
  [
    'a sibling of the intermediate as `ca`',
    { ...leaf, cert: leaf.cert + intermediate.ca + root.ca },
    root.intermediate().ca,
    null,
  ],
  ["another server's certificate as `ca`", leaf, intermediate.issue(['hooks.test']).cert, null],
])('%s', async (_name, tls, ca, status) => {
  expect(await agreedStatus((await subscriber(undefined, tls)).url, ca)).toBe(status);
});

test.each([
  ['hooks.test.', 'hooks.test'],
  ['HOOKS.Test', 'hooks.test'],
  ['127.0.0.1', false],
])('SNI for %s is %s', async (host, name) => {
  const stranger = root.issue(['other.test']);
  const SNICallback = (asked, done) => done(null, createSecureContext(asked === name ? identity : stranger));
  const { port, requests } = await subscriber(undefined, name ? { ...stranger, SNICallback } : identity);
  expect(await agreedStatus(`https://${host}:${port}/`)).toBe(200);
  expect(requests.map(({ servername }) => servername)).toEqual([name, name]);
});

test('ALPN settles on HTTP/1.1 with a server that prefers HTTP/2', async () => {
  const { url } = await subscriber((response, { socket }) => response.end(socket.alpnProtocol), {
    ...identity,
    ALPNProtocols: ['h2', 'http/1.1'],
  });
  expect((await testSender().post({ url, auth: { type: 'mtls', ca: root.ca } })).body).toBe('http/1.1');
});

test('unlike curl, we cannot reach a server that speaks only HTTP/2', async () => {
  const { port } = closedAfterTest(
    await listen(createSecureServer(identity, (_, response) => response.end())),
  );
  const url = `https://hooks.test:${port}/`;
  expect(await curlStatus(url, { options: ['--cacert', await temporaryFile(root.ca)] })).toBe(200);
  expect((await testSender().post({ url, auth: { type: 'mtls', ca: root.ca } })).error).toEqual({
    code: 'tls',
    message: expect.stringContaining('HTTP/1.1'),
  });
});

test.each([
  ['no close_notify', (tcp) => tcp.destroy()],
  ['a reset', (tcp) => tcp.resetAndDestroy()],
])('an answer that ends with %s', async (_name, end) => {
  const { port } = await rawServer((tcp) => {
    // Otherwise the answer can wait behind the session tickets, and a reset discards it unsent.
    tcp.setNoDelay();
    const socket = new TLSSocket(tcp, { isServer: true, ...identity }).on('error', () => {});
    socket.once('data', () => socket.write('HTTP/1.0 200 OK\r\n\r\nok', () => end(tcp)));
  });
  expect(await agreedStatus(`https://hooks.test:${port}/`)).toBe(200);
});

test('a server that renegotiates to ask for the client certificate', async () => {
  const renegotiate = (response, { socket }) =>
    socket.renegotiate({ requestCert: true }, () =>
      response.writeHead(socket.getPeerCertificate().subject?.CN === 'a.test' ? 200 : 403).end(),
    );
  const secureOptions = constants.SSL_OP_NO_SESSION_RESUMPTION_ON_RENEGOTIATION;
  const { url } = await subscriber(renegotiate, { ...identity, ...TLS_1_2, ca: root.ca, secureOptions });
  expect(await agreedStatus(url, root.ca, root.issue(['a.test']))).toBe(200);
});

test('NODE_EXTRA_CA_CERTS counts everywhere but at a subscriber that has its own `ca`', async () => {
  const operator = createAuthority();
  const grant = (response) => response.end('{"access_token":"t"}');
  const operators = (await subscriber(grant, operator.issue(['hooks.test']))).url;
  const own = (await subscriber(grant, identity)).url;
  const oauth2 = { type: 'oauth2', clientId: 'a', clientSecret: 'b' };
  const targets = [
    { url: operators },
    { url: operators, auth: { ...oauth2, tokenUrl: operators } },
    { url: own, auth: { ...oauth2, tokenUrl: operators, ca: root.ca } },
    { url: own, auth: { ...oauth2, tokenUrl: own, ca: root.ca } },
    { url: operators, auth: { type: 'mtls', ca: root.ca } },
  ];
  // Node reads the variable only as it starts.
  const script = `
    import { createAddressGuard, parseNetworks } from './src/outbound/address-guard.ts';
    import { createSender } from './src/outbound/sender.ts';
    const guard = createAddressGuard(parseNetworks('loopback'));
    const sender = createSender({ guard, resolver: async () => ['127.0.0.1'] });
    for (const target of JSON.parse(process.argv[1])) {
      const { status, error } = await sender.send(target, { headers: {}, body: Buffer.from('{}') }, 10_000);
      console.log(String(status ?? error.code));
    }`;
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', 'tsx', '--input-type', 'module', '--eval', script, JSON.stringify(targets)],
    { env: { ...process.env, NODE_EXTRA_CA_CERTS: await temporaryFile(operator.ca) } },
  );
  expect(stdout.trim().split('\n')).toEqual(['200', '200', '200', '200', 'tls']);
});
