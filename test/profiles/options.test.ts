import { expect, test } from 'vitest';
import { defaultWrapper, optionProblems } from '../../src/profiles/options.js';
import { generateSecret, publicKeyOf, secretProblem } from '../../src/profiles/secrets.js';
import { builtin, NAMES } from './fixtures.js';

const problems = (name, options) =>
  optionProblems(builtin(name), { signing: 'hmac', fields: 'ALL', headers: {}, ...options });

test.each([
  ['standard', { signing: 'ed25519', wrapper: null }],
  ['primeiropay', { wrapper: 'JSON', fields: 'NON_CUSTOMER_DATA' }],
  ['yuvexpay', { headers: { 'user-agent': 'mine', Authorization: 'Bearer é' } }],
])('%s accepts %j', (name, options) => expect(problems(name, options)).toEqual([]));

test.each([
  ['standard', { wrapper: 'JSON' }, 'wrapper'],
  ['primeiropay', { wrapper: 'XML' }, 'wrapper'],
  ['primeiropay', { signing: 'ed25519' }, 'signing'],
  ['maxpay', { signing: 'ed25519' }, 'signing'],
  ['maxpay', { fields: 'NON_CUSTOMER_DATA' }, 'fields'],
  ['maxpay', { headers: { 'x-maxpay-SIGNATURE': 'marker' } }, 'headers.x-maxpay-SIGNATURE'],
  ['standard', { headers: { 'Webhook-Id': 'marker' } }, 'headers.Webhook-Id'],
  ['standard', { headers: { Host: 'marker' } }, 'headers.Host'],
  ['standard', { headers: { 'content-length': 'marker' } }, 'headers.content-length'],
  ['standard', { headers: { 'Transfer-Encoding': 'marker' } }, 'headers.Transfer-Encoding'],
  ['standard', { headers: { 'A:': 'marker' } }, 'headers.A:'],
  ['standard', { headers: { A: 'marker\n' } }, 'headers.A'],
  ['standard', { headers: { A: 'marker\0' } }, 'headers.A'],
  ['standard', { headers: { A: 'marker€' } }, 'headers.A'],
  ['standard', { headers: { A: 'marker', a: 'marker' } }, 'headers.a'],
])('%s refuses %j without quoting a value', (name, options, path) => {
  expect(problems(name, options)).toEqual([{ path, message: expect.not.stringContaining('marker') }]);
});

test('only a profile that encrypts has a wrapper', () => {
  expect(['primeiropay', 'paag'].map((name) => defaultWrapper(builtin(name)))).toEqual(['NONE', null]);
});

test.each(NAMES)('secrets generated for %s are valid and differ', (name) => {
  const [first, second] = [1, 2].map(() => generateSecret(builtin(name), 'hmac'));
  expect(secretProblem(builtin(name), 'hmac', first)).toBeUndefined();
  expect(first.length).toBeGreaterThanOrEqual(48);
  expect(first).not.toBe(second);
});

const base64Of = (length) => Buffer.alloc(length, 1).toString('base64');

test.each([
  ['standard', `whsec_${base64Of(24)}`, undefined],
  ['standard', `whsec_${base64Of(64)}`, undefined],
  ['primeiropay', 'aB'.repeat(32), undefined],
  ['paag', 'é', undefined],
  ...[`whsec_${base64Of(23)}`, `whsec_${base64Of(65)}`, base64Of(32), `whsec_${base64Of(32)}\n`].map(
    (secret) => ['standard', secret, 'must be whsec_ followed by base64 of 24 to 64 bytes'],
  ),
  ['primeiropay', 'ab'.repeat(31), 'must be 64 hex characters'],
  ['primeiropay', `${'ab'.repeat(32)}zz`, 'must be 64 hex characters'],
  ['paag', '', 'must be text of 1 to 1024 bytes'],
  ['paag', 'a\ud800', 'must not hold a NUL or half a surrogate pair'],
])('%s judges the secret %j', (name, secret, problem) => {
  expect(secretProblem(builtin(name), 'hmac', secret)).toBe(problem);
});

test('Ed25519 keys follow the first test vector of RFC 8032', () => {
  const seed = '9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60';
  const publicKey = 'd75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a';
  const base64 = (hex) => Buffer.from(hex, 'hex').toString('base64');
  for (const hex of [seed, seed + publicKey])
    expect(publicKeyOf(`whsk_${base64(hex)}`)).toBe(`whpk_${base64(publicKey)}`);
  for (const secret of [`whsk_${base64(seed + seed)}`, `whsec_${base64(seed)}`, 'whsk_AAAA']) {
    expect(secretProblem(builtin('standard'), 'ed25519', secret)).toContain('whsk_');
  }
});
