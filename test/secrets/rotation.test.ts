import { randomBytes, verify } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import { expect, test } from 'vitest';
import { Vault } from '../../src/store/secrets/vault.js';
import { saveProfile } from '../providers/support.js';
import { useEngine } from '../support/engine.js';
import { spawnHookwright } from '../support/process.js';

const newKey = () => randomBytes(32).toString('hex');
const WRONG_KEY = /HOOKWRIGHT_ENCRYPTION_KEY is not the key.*HOOKWRIGHT_OTHER_ENCRYPTION_KEYS/;
const engine = useEngine({ role: 'api' });

async function restart(key, others = '', options = {}) {
  await engine.stop();
  await engine.start({ HOOKWRIGHT_ENCRYPTION_KEY: key, HOOKWRIGHT_OTHER_ENCRYPTION_KEYS: others }, options);
}

test('a wrong key stops start-up with a message, even before there is a webhook', async () => {
  const key = newKey();
  const run = spawnHookwright(['serve', '--role', 'api'], { ...engine.env, HOOKWRIGHT_ENCRYPTION_KEY: key });
  expect(await run.exited).toBe(1);
  expect(run.output).toMatch(WRONG_KEY);
  expect(run.output).not.toMatch(new RegExp(`${key}|\\n +at `));
});

test('after a rotation the new key alone opens everything, and the old one nothing', async () => {
  const [oldKey, key] = [engine.env.HOOKWRIGHT_ENCRYPTION_KEY, newKey()];
  const { receiver, webhook, publish } = await engine.subscriber({ headers: { 'X-Key': 'kept' } });
  await publish();
  const signatures = { v1: { algorithm: 'ed25519', signedText: '{{body}}' } };
  const profile = await saveProfile(engine.api, { signatures, sharedKey: true });
  const { publicKeyPem } = await engine.api.ok('GET', `/v1/profiles/${profile}`);
  const sharing = await engine.subscriber({ profile });
  await sharing.publish();
  const deleted = await engine.subscriber();
  await engine.api.ok('DELETE', `/v1/webhooks/${deleted.webhook.id}`);
  // More than are encrypted again in one statement.
  const ids = Array.from({ length: 600 }, (_, index) => `wh_${index}`);
  const oldVault = new Vault(oldKey);
  await engine.sql(
    `insert into webhooks (id, credentials, tenant, profile, url, status, events, include_descendants,
                           max_concurrency, digest_emails, options, created_at, updated_at)
     select copy.*, tenant, profile, url, 'PAUSED', events, false, 1, '{}', options, now(), now()
     from webhooks, unnest($1::text[], $2::text[]) copy where webhooks.id = $3`,
    [ids, ids.map((id) => oldVault.seal(id, { secret: id, headers: {} })), webhook.id],
  );

  await expect(restart(key, newKey())).rejects.toThrow(WRONG_KEY);
  await restart(key, `${newKey()}, ${oldKey}`);
  const vault = new Vault(key);
  const stored = await engine.sql('select id, credentials from webhooks where id = any($1)', [ids]);
  expect(stored.map(({ id, credentials }) => vault.open(id, credentials).secret).sort()).toEqual(ids.sort());
  await expect(restart(oldKey)).rejects.toThrow(WRONG_KEY);

  await restart(key, '', { role: 'all' });
  const [{ text, headers }] = await receiver.received();
  expect(new Webhook(webhook.secret).verify(text, headers)).toMatchObject({ type: 'order.paid' });
  expect(headers['x-key']).toBe('kept');
  const [signed] = await sharing.receiver.received();
  const signature = Buffer.from(signed.headers['x-signature'], 'hex');
  expect(verify(null, signed.body, publicKeyPem, signature)).toBe(true);
});

test('a sealed value opens only unchanged, and only for its owner', () => {
  const vault = new Vault(newKey());
  const sealed = vault.seal('wh_1', 'secret');
  expect(vault.open('wh_1', sealed)).toBe('secret');
  expect(vault.seal('wh_1', 'secret')).not.toBe(sealed);
  expect(() => vault.open('wh_2', sealed)).toThrow('unable to authenticate');
  const changed = sealed.slice(0, 50) + (sealed[50] === 'A' ? 'B' : 'A') + sealed.slice(51);
  expect(() => vault.open('wh_1', changed)).toThrow('unable to authenticate');
});
