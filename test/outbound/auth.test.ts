import { createPrivateKey } from 'node:crypto';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { authSchema, authView, authViewSchema } from '../../src/core/auth.js';
import { authProblems } from '../../src/outbound/auth-check.js';
import { createAuthority } from '../support/certificates.js';
import { testSender } from './harness.js';

const { ca, issue } = createAuthority();
const { cert: certificate, key: privateKey } = issue(['a.test']);
const expired = issue(['a.test'], { expired: true });
const locked = createPrivateKey(privateKey).export({
  type: 'pkcs8',
  format: 'pem',
  cipher: 'aes-256-cbc',
  passphrase: 'secret',
});
const mtls = { type: 'mtls', certificate, privateKey, ca };
const oauth2 = { type: 'oauth2', tokenUrl: 'https://id.test/token', clientId: 'id', clientSecret: 'secret' };

test.each([
  [{ type: 'basic' }, 'type'],
  [{ type: 'mtls' }, ''],
  [{ type: 'mtls', certificate }, 'privateKey'],
  [{ ...oauth2, privateKey }, 'certificate'],
  [{ ...oauth2, clientSecret: '' }, 'clientSecret'],
  [{ ...mtls, certificate: certificate + privateKey }, 'certificate'],
])('the schema refuses case %#', (auth, path) => {
  expect(authSchema.safeParse(auth).error.issues.map((issue) => issue.path.join('.'))).toEqual([path]);
});

test('the view and its schema hold no secret', () => {
  expect(authView(mtls)).toEqual({ type: 'mtls', certificate, ca });
  expect(Object.keys(authView({ ...mtls, ...oauth2 })).sort()).toEqual(
    ['type', 'tokenUrl', 'clientId', 'certificate', 'ca'].sort(),
  );
  expect(JSON.stringify(z.toJSONSchema(authSchema))).toContain('clientSecret');
  expect(JSON.stringify(z.toJSONSchema(authViewSchema))).not.toMatch(/clientSecret|privateKey/);
});

test.each([[mtls], [oauth2], [{ type: 'mtls', ca: `# bundle\n${ca}${ca}` }]])(
  'accepts case %#',
  async (auth) => {
    expect(await authProblems(authSchema.parse(auth), testSender())).toEqual([]);
  },
);

test.each([
  [{ ...oauth2, tokenUrl: 'id.test' }, 'tokenUrl', /must start with/],
  [{ ...oauth2, tokenUrl: 'https://127.0.0.1/' }, 'tokenUrl', /not public/],
  [{ ...oauth2, tokenUrl: 'https://a:b@[::1]/' }, 'tokenUrl', /credentials/],
  [{ ...mtls, ca: 'text' }, 'ca', /PEM/],
  [{ ...mtls, certificate: certificate.replace('MII', 'AAA') }, 'certificate', /PEM/],
  [{ ...mtls, certificate: expired.cert, privateKey: expired.key }, 'certificate', /expired/],
  [{ ...mtls, privateKey: expired.key }, 'privateKey', /does not belong/],
  [{ ...mtls, privateKey: locked }, 'privateKey', /passphrase/],
])('names the problem of case %#', async (auth, field, message) => {
  expect(await authProblems(auth, testSender({ allow: '::1' }))).toEqual([
    { path: `auth.${field}`, message: expect.stringMatching(message) },
  ]);
});
