import { createHmac } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import { describe, test } from 'vitest';
import { BUILTIN_PROFILES } from '../../src/profiles/builtin/index.js';
import { useCli, utf16le } from './support.js';

const cli = useCli();

const SECRET = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;
const BODY = '{"type":"order.paid","data":{"city":"Maceió"}}';
const LONG_AGO = '2024-01-01T00:00:00Z';

function capture({ at = new Date(), body = BODY, signer = new Webhook(SECRET) } = {}) {
  return [
    'POST /hook HTTP/1.1',
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Webhook-Id: evt_1',
    `Webhook-Timestamp: ${Math.floor(at / 1000)}`,
    `Webhook-Signature: ${signer.sign('evt_1', at, BODY)}`,
    '',
    body,
  ].join('\r\n');
}

const verify = (input, ...options) => cli.run(['verify', '--secret', SECRET, ...options], { input });

describe.concurrent('hookwright verify', () => {
  test('accepts a request that a Windows tool saved some time ago', async ({ expect }) => {
    const file = cli.file(utf16le(`${capture({ at: new Date(LONG_AGO) })}\r\n`));
    expect(await verify('', file, '--at', LONG_AGO)).toMatchObject({
      code: 0,
      stdout: `Verified.\n${BODY}\n`,
    });
  });

  test.for([
    ['re-serialised', { body: JSON.stringify(JSON.parse(BODY), null, 2) }],
    ['s old and the tolerance is 300 s', { at: new Date(LONG_AGO) }],
    ['key encoding is wrong', { signer: new Webhook(Buffer.from(SECRET), { format: 'raw' }) }],
  ])('explains: %s', async ([reason, change], { expect }) => {
    expect(await verify(capture(change))).toMatchObject({ code: 1, stdout: expect.stringContaining(reason) });
  });

  test('takes a body, headers and a profile from a file', async ({ expect }) => {
    const profile = cli.file(JSON.stringify(BUILTIN_PROFILES.get('github')), 'profile.json');
    const header = `X-Hub-Signature-256: sha256=${createHmac('sha256', SECRET).update(BODY).digest('hex')}`;
    const result = await cli.json(
      'verify',
      '--secret',
      SECRET,
      '--profile',
      profile,
      '--body',
      cli.file(BODY),
      '-H',
      header,
    );
    expect(result).toEqual({ verified: true, payload: BODY });
  });

  test('says what is wrong with a capture that has no headers', async ({ expect }) => {
    expect(await verify(BODY)).toMatchObject({ code: 1, stderr: expect.stringContaining('use --body') });
  });
});
