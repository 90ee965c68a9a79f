import { expect, test } from 'vitest';
import { BUILTIN_PROFILES } from '../../src/profiles/builtin/index.js';
import { destinationOf } from '../../src/routing/destination.js';
import { applyChange, blankWebhook } from '../../src/webhooks/settings.js';

test('a signature that a reply quotes is hidden, and the other headers are not', () => {
  const profile = BUILTIN_PROFILES.get('github');
  const change = { url: 'https://subscriber.test/', secret: 'a secret' };
  const destination = destinationOf(
    applyChange(blankWebhook('shop', 'github', profile), change, profile),
    profile,
  );
  const sent = { 'X-Hub-Signature-256': 'sha256=0123456789abcdef', 'X-GitHub-Event': 'order.paid' };
  expect(JSON.parse(destination.withoutEchoes(JSON.stringify(sent), sent))).toEqual({
    ...sent,
    'X-Hub-Signature-256': '***',
  });
});
