import type { Profile } from '../schema.js';
import { DEFAULTS } from './base.js';

export const STANDARD_POLICY = {
  timeout: '15s',
  schedule: {
    delays: ['5s', '5m', '30m', '2h', '5h', '10h', '14h', '20h', '24h'],
    beyond: 'repeat',
    jitter: 0.1,
  },
  honourRetryAfter: true,
  honourGone: true,
  failWebhookAfter: '5d',
} satisfies Partial<Profile>;

export const STANDARD_HMAC = {
  signedText: '{{event.id}}.{{timestamp}}.{{body}}',
  hash: 'sha256',
  encoding: 'base64',
  prefix: 'v1,',
  separator: ' ',
} as const;

export const standard: Profile = {
  description: 'Standard Webhooks 1.0, with HMAC-SHA256 or Ed25519',
  ...DEFAULTS,
  ...STANDARD_POLICY,
  envelope: '{"type":"{{event.type}}","timestamp":"{{event.createdAt}}","data":{{data}}}',
  headers: {
    'webhook-id': '{{event.id}}',
    'webhook-timestamp': '{{timestamp}}',
    'webhook-signature': '{{signature.v1}}',
  },
  signatures: { v1: { ...STANDARD_HMAC, ed25519Prefix: 'v1a,' } },
  secret: { encoding: 'base64', prefix: 'whsec_', minBytes: 24, maxBytes: 64 },
  rotation: 'signWithBoth',
};
