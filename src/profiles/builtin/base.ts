import type { Profile, Signature } from '../schema.js';

// Built-in profiles are written out in full, not parsed, so that receivers can load them without zod.

export const DEFAULTS = {
  secret: { encoding: 'utf8', prefix: 'whsec_', minBytes: 1, maxBytes: 1024 },
  rotation: 'keepOld',
  includeDescendants: false,
  customerData: [],
  honourRetryAfter: false,
  honourGone: false,
  failWebhookWhenExhausted: false,
  limits: {},
} satisfies Partial<Profile>;

export const HEX_HMAC_OF_BODY: Signature = {
  signedText: '{{body}}',
  hash: 'sha256',
  encoding: 'hex',
  prefix: '',
};

export const TIMESTAMPED_V1: Signature = {
  ...HEX_HMAC_OF_BODY,
  signedText: '{{timestamp}}.{{body}}',
  prefix: 'v1=',
};
