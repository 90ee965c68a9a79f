import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { verify } from '../../src/client/verify.js';
import { profileSchema } from '../../src/profiles/schema.js';
import { secretProblem } from '../../src/profiles/secrets.js';
import { profileWarnings } from '../../src/profiles/warnings.js';
import { builtin, DATA, NAMES, POLICY, profileOf, SIGNED, send, tampered } from './fixtures.js';

const MINIMAL = { ...SIGNED, ...POLICY };
const custom = (changes) => profileOf({ ...SIGNED, ...changes });
const header = (name, value) => ({ headers: { ...MINIMAL.headers, [name]: value } });
const signature = (fields) => ({ signatures: { main: { signedText: '{{body}}', ...fields } } });
const ENCRYPTED = builtin('primeiropay');
const wrapper = (body, contentType = 'text/plain') => ({
  ...ENCRYPTED,
  cipher: { ...ENCRYPTED.cipher, wrappers: { NONE: { contentType, body } } },
});

test.each(NAMES)('%s is a value of the schema, with every default written out', (name) => {
  expect(profileSchema.parse(JSON.parse(JSON.stringify(builtin(name))))).toStrictEqual(builtin(name));
});

test('output parses again unchanged', () =>
  expect(profileSchema.parse(custom({}))).toStrictEqual(custom({})));

test('the schema converts to JSON Schema both ways', () => {
  expect(z.toJSONSchema(profileSchema, { io: 'input' }).required).toEqual(['timeout', 'schedule']);
  expect(z.toJSONSchema(profileSchema, { io: 'output' }).required).toContain('envelope');
});

test.each([
  [{ name: 'x' }, '', 'name'],
  [{ envelope: '{"a":"{{event.kind}}","d":{{data}}}' }, 'envelope', '{{event.kind}} is not a placeholder'],
  [{ envelope: '{"d":{{data}},}' }, 'envelope', 'must be JSON'],
  [{ envelope: '' }, 'envelope', 'must be JSON'],
  [{ envelope: '{"t":{{event.type}},"d":{{data}}}' }, 'envelope', 'needs quotes'],
  [{ envelope: '{"d":"{{data}}"}' }, 'envelope', 'no quotes'],
  [{ envelope: '{"t":"{{event.type}}"}' }, 'envelope', 'must hold {{data}}'],
  [{ envelope: '[{{data}},{{data}}]' }, 'envelope', 'once'],
  [{ envelope: '[{{...data}}]' }, 'envelope', 'must be JSON'],
  [{ envelope: '{"{{event.type}}":{{data}}}' }, 'envelope', 'in a key'],
  [{ envelope: '{"d":1,"d":{{data}}}' }, 'envelope', 'same key twice'],
  [{ envelope: '{"t":"{{event.type}","d":{{data}}}' }, 'envelope', 'not closed'],
  [{ envelope: '{"t":"{{timestamp|week}}","d":{{data}}}' }, 'envelope', 'not a time format'],
  [{ envelope: '{"s":"{{body}}","d":{{data}}}' }, 'envelope', 'not a placeholder here'],
  [{ envelope: `${'['.repeat(3000)}{{data}}${']'.repeat(3000)}` }, 'envelope', 'nested'],
  [header('X Y', '1'), 'headers.X Y', 'not a valid header name'],
  [header('Content-Length', '1'), 'headers.Content-Length', 'reserved'],
  [header('x-sig', '1'), 'headers.x-sig', 'twice'],
  [header('X-A', 'a\r\nX-B: b'), 'headers.X-A', 'line break'],
  [header('X-A', '{{data}}'), 'headers.X-A', 'not a placeholder here'],
  [header('X-A', '{{signature.other}}'), 'headers.X-A', 'not a placeholder here'],
  [header('X-A', '{{cipher.iv}}'), 'headers.X-A', 'not a placeholder here'],
  [header('X-Sig', '{{timestamp}}{{signature.main}}'), 'headers.X-Sig', 'delimiter'],
  [header('X-Sig', '{{event.id}}.{{signature.main}}'), 'headers.X-Sig', 'delimiter'],
  [header('X-Sig', '{{signature.main}};{{attributes.a}}'), 'headers.X-Sig', 'attribute'],
  [header('X-Sig', ' {{signature.main}}'), 'headers.X-Sig', 'white space'],
  [{ headers: {} }, 'signatures.main', 'is not sent'],
  [{ headers: {}, signatures: {} }, 'signatures', 'verify nothing'],
  [signature({ signedText: 'constant' }), 'signatures.main.signedText', '{{body}} once'],
  [signature({ signedText: '{{timestamp}}.{{body}}' }), 'signatures.main.signedText', 'a header must carry'],
  [signature({ signedText: '{{attributes.a}}{{body}}' }), 'signatures.main.signedText', 'may lack'],
  [signature({ hash: 'md5' }), 'signatures.main.hash', 'sha256'],
  [signature({ prefix: 'a\n' }), 'signatures.main.prefix', 'printable'],
  [signature({ prefix: 'v1,', separator: ',' }), 'signatures.main.separator', 'neither'],
  [{ rotation: 'signWithBoth' }, 'signatures.main.separator', 'is needed'],
  [{ secret: { minBytes: 9, maxBytes: 8 } }, 'secret.minBytes', 'exceed'],
  [{ secret: { prefix: 'whsec_', maxBytes: 8 } }, 'secret.maxBytes', 'after the prefix'],
  [{ customerData: ['a..b'] }, 'customerData.0', 'joined by dots'],
  [{ timeout: '1h' }, 'timeout', 'between'],
  [{ ...ENCRYPTED, secret: { encoding: 'hex' } }, 'secret', '32'],
  [{ ...ENCRYPTED, rotation: 'signWithBoth' }, 'rotation', 'keepOld'],
  [
    { ...ENCRYPTED, cipher: { ...ENCRYPTED.cipher, defaultWrapper: 'toString' } },
    'cipher.defaultWrapper',
    'one of',
  ],
  [
    { ...wrapper('{{cipher.text}}'), headers: { T: '{{cipher.tag}}' } },
    'cipher.wrappers.NONE.body',
    'cipher.iv',
  ],
  [wrapper('nothing'), 'cipher.wrappers.NONE.body', 'cipher.text'],
  [wrapper('{{data}}'), 'cipher.wrappers.NONE.body', 'takes only'],
  [wrapper('{"c":{{cipher.text}}}', 'application/json'), 'cipher.wrappers.NONE.body', 'must be JSON'],
  [wrapper('{{cipher.text}}', 'a\nb'), 'cipher.wrappers.NONE.contentType', 'line break'],
  [header('X-A', '{{event.id|uper}}'), 'headers.X-A', '"uper" is not a filter'],
  [header('X-A', '{{event.id|replace:a,b}}'), 'headers.X-A', "like replace:'_',' '"],
  [header('X-A', "{{event.id|default:'a}}"), 'headers.X-A', 'single quotes'],
  [header('X-A', '{{event.id|unix}}'), 'headers.X-A', 'needs a time'],
  [header('X-A', `{{event.id${'|hex'.repeat(9)}}}`), 'headers.X-A', 'over 8 filters'],
  [header('X-A', "{{timestamp|date:'yyyy'}}"), 'headers.X-A', '"yyyy" is not part of a date pattern'],
  [header('X-A', "{{timestamp|date:'YYYY','Mars/Base'}}"), 'headers.X-A', 'not a time zone'],
  [header('X-A', "{{timestamp|plus:'soon'}}"), 'headers.X-A', 'not a duration'],
  [header('X-A', '{{nonce:129}}'), 'headers.X-A', 'nonce:<1 to 128>'],
  [header('X-A', '{{body|base64}}'), 'headers.X-A', 'only its digest'],
  [header('X-A', '{{key.id}}'), 'headers.X-A', 'key pair'],
  [header('X-A', '{{previousSecret}}'), 'headers.X-A', 'signWithBoth'],
  [header('X-A', '{{data.a|default:secret}}'), 'headers.X-A', 'cannot be a default'],
  [header('X-A', "{{secret|replace:'a','\\n'}}"), 'headers.X-A', 'printable ASCII'],
  [header('X-Sig', '{{signature.main|upper}}'), 'headers.X-Sig', 'no filter'],
  [header('X-Sig', '{{signature.main}};{{attempt.retries|onRetry}}'), 'headers.X-Sig', '|required'],
  [{ query: { u: '{{url}}' } }, 'query.u', 'cannot hold itself'],
  [{ query: { h: '{{body|md5}}' }, envelope: '["{{url}}",{{data}}]' }, 'query.h', 'depends on the URL'],
  [{ query: { t: '{{secret}}' }, ...header('X-A', '{{url}}') }, 'query.t', 'copied elsewhere'],
  [{ form: {}, envelope: '[{{data}}]' }, 'envelope', 'must be an object'],
  [{ form: {}, envelope: '{"a":{"s":"{{signature.main}}"},{{...data}}}' }, 'envelope', 'a field with a name'],
  [{ envelope: '["{{signature.main}}",{{data}}]' }, 'envelope', 'a member with a name'],
  [{ envelope: '{ {{...data.a}},{{...data.b}} }' }, 'envelope', 'only once in one object'],
  [{ envelope: '{{data.a|optional}}' }, 'envelope', 'could come out empty'],
  [{ envelope: `{"a":{{data.a|default:'none'}}}` }, 'envelope', 'default must be JSON'],
  [
    { ...signature({ signedText: '{{data}}' }), form: { nesting: 'brackets' }, envelope: '{"d":{{data}}}' },
    'signatures.main.signedText',
    'must carry',
  ],
  [{ omitsData: true }, 'envelope', 'omitsData must go'],
  [{ unsigned: true }, 'unsigned', 'must go'],
  [{ sharedKey: true }, 'sharedKey', 'key pair'],
  [{ signatureOrder: 'oldFirst' }, 'signatureOrder', 'signWithBoth'],
  [signature({ algorithm: 'sha256' }), 'signatures.main.signedText', 'anyone can compute'],
  [signature({ algorithm: 'hmac-md5', hash: 'sha1' }), 'signatures.main.hash', 'contradicts'],
  [signature({ algorithm: 'ed25519', ed25519Prefix: '' }), 'signatures.main.ed25519Prefix', 'use prefix'],
  [signature({ key: 'fixed' }), 'signatures.main.key', '{{secret}}'],
  [signature({ ecdsaFormat: 'raw' }), 'signatures.main.ecdsaFormat', 'only for ECDSA'],
  [signature({ fields: {} }), 'signatures.main.fields', 'no effect'],
  [
    signature({ signedText: '{{fields}}', fields: { pair: '{{key}}' } }),
    'signatures.main.fields.pair',
    '{{name}}',
  ],
  [signature({ signWith: 'current' }), 'signatures.main.signWith', 'signWithBoth'],
  [signature({ jwt: {} }), 'signatures.main.signedText', 'claims'],
  [signature({ jwt: {}, signedText: '{"s":"{{secret}}"}' }), 'signatures.main.signedText', 'anyone can read'],
  [signature({ jwt: {}, signedText: '{}', hash: 'sha1' }), 'signatures.main.jwt', 'hmac-sha1'],
  [
    { ...signature({ signedText: '{{data.b}}' }), envelope: '[{{data.a}}]' },
    'signatures.main.signedText',
    'must carry',
  ],
  [
    { ...signature({ algorithm: 'rsa-sha256' }), ...header('X-A', '{{secret}}') },
    'sharedKey',
    'its private key',
  ],
  [{ ...ENCRYPTED, headers: { ...ENCRYPTED.headers, T: '{{secret}}' } }, 'headers.T', 'must not be sent'],
])('mistake %# is refused with its path', (changes, path, message) => {
  const { error } = profileSchema.safeParse({ ...MINIMAL, ...changes });
  expect(error?.issues.map((issue) => [issue.path.join('.'), issue.message])).toEqual([
    [path, expect.stringContaining(message)],
  ]);
});

test.each([
  [header('content-type', 'application/x-www-form-urlencoded'), 'headers.content-type', '"form": {}'],
  [{ ...header('Content-Type', 'application/json'), form: {} }, 'headers.Content-Type', 'a form'],
  [signature({ signedText: '{{url}}' }), 'signatures.main.signedText', 'covers nothing of the body'],
  [header('X-A', '{{attributes.a|uper}}'), 'headers.X-A', '"uper" is not a filter'],
  [{ query: { token: '{{secret}}' } }, 'query.token', 'often log'],
])('doubt %# is a warning', (changes, path, message) => {
  expect(profileWarnings(custom(changes))).toEqual([{ path, message: expect.stringContaining(message) }]);
});

test.each(NAMES)('%s has no warning', (name) => expect(profileWarnings(builtin(name))).toEqual([]));

const ENCODERS = {
  hex: (mac) => mac.digest('hex'),
  upperHex: (mac) => mac.digest('hex').toUpperCase(),
  base64: (mac) => mac.digest('base64'),
  base64url: (mac) => mac.digest('base64url'),
  base64OfHex: (mac) => btoa(mac.digest('hex')),
};

test.each(['sha1', 'sha256', 'sha512'])('%s signs in every key and signature encoding', (hash) => {
  for (const [encoding, encode] of Object.entries(ENCODERS)) {
    for (const keyEncoding of ['utf8', 'hex', 'base64']) {
      const profile = custom({ ...signature({ hash, encoding }), secret: { encoding: keyEncoding } });
      const request = send(profile);
      const key = Buffer.from(request.secret, keyEncoding);
      expect(secretProblem(profile, 'hmac', request.secret)).toBeUndefined();
      expect(request.headers['x-sig']).toBe(encode(createHmac(hash, key).update(DATA)));
      expect(verify({ profile, ...request })).toBe(DATA);
    }
  }
});

test('values are escaped for where they land, and what is missing is left out', () => {
  const profile = custom({
    envelope: `{ "n": {{ attempt.number }}, "at": ["{{event.createdAt|+05:30}}", "{{attributes.constructor}}", {{event.createdAt|unix}}],
      "meta": {"note": "<{{attributes.note}}>", "v": 1.0}, "d": {{data}} }`,
    headers: { ...MINIMAL.headers, 'X-Note': '{{attributes.note}}', 'X-Absent': 'a{{attributes.absent}}' },
  });
  const note = ' "é"\r\n50% 🙄';
  const { headers, body } = send(profile, { event: { data: '{}', attributes: { note } } });
  expect(body.toString()).toBe(
    '{"n":3,"at":["2026-05-15T07:00:05+05:30",1778808605],"meta":{"note":"< \\"é\\"\\r\\n50% 🙄>","v":1.0},"d":{}}',
  );
  expect(headers['x-note']).toMatch(/^[ -~]+$/);
  expect(decodeURIComponent(headers['x-note'])).toBe(note);
  expect(headers).not.toHaveProperty('x-absent');
});

test('a body can be encrypted, hold its own IV and tag, and be signed as well', () => {
  const profile = custom({
    ...wrapper('{{cipher.iv}}:{{cipher.text}}:{{cipher.tag}}'),
    ...MINIMAL,
    envelope: '{{data}}',
  });
  const request = send(profile);
  expect(request.body.toString()).toMatch(/^[0-9A-F]{24}:[0-9A-F]+:[0-9A-F]{32}$/);
  expect(verify({ profile, ...request })).toBe(DATA);
  expect(() => verify({ profile, ...tampered(request) })).toThrow('does not match');
});

test('the profile in docs/custom-profiles.md sends the request shown there', () => {
  const page = readFileSync(new URL('../../docs/custom-profiles.md', import.meta.url), 'utf8');
  const block = (language) => page.split(`\`\`\`${language}\n`)[1].split('\n```')[0];
  const [head, body] = block('http').split('\n\n');
  const shown = Object.fromEntries(
    new Headers(
      head
        .split('\n')
        .slice(1)
        .map((line) => line.split(': ')),
    ),
  );
  const request = send(profileSchema.parse(JSON.parse(block('json'))), {
    secret: 'acme-example-secret',
    now: 1_778_808_606_000,
    event: { id: 'order-1042-paid', data: '{"total":49.90}', attributes: { region: 'eu' } },
  });
  expect(request.body.toString()).toBe(body);
  expect(request.headers).toEqual(shown);
  const mac = createHmac('sha512', 'acme-example-secret').update(`1778808606:${body}`).digest('base64');
  expect(shown['x-acme-signature']).toBe(`ts=1778808606;sig=${mac}`);
});
