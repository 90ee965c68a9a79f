import type { Profile } from '../schema.js';
import { DEFAULTS } from './base.js';

export const primeiropay: Profile = {
  description: 'PrimeiroPay and the ACI/OPPWA family: an AES-256-GCM body, retried for 30 days',
  ...DEFAULTS,
  envelope: '{"type":"{{event.type}}","action":"{{attributes.action}}","payload":{{data}}}',
  headers: { 'X-Initialization-Vector': '{{cipher.iv}}', 'X-Authentication-Tag': '{{cipher.tag}}' },
  signatures: {},
  cipher: {
    algorithm: 'aes-256-gcm',
    encoding: 'upperHex',
    wrappers: {
      NONE: { contentType: 'text/plain', body: '{{cipher.text}}' },
      JSON: { contentType: 'application/json', body: '{"encryptedBody":"{{cipher.text}}"}' },
    },
    defaultWrapper: 'NONE',
  },
  secret: { encoding: 'hex', prefix: '', minBytes: 32, maxBytes: 32 },
  includeDescendants: true,
  customerData: ['customer', 'billing', 'shipping', 'card.holder', 'bankAccount', 'virtualAccount'],
  timeout: '30s',
  schedule: {
    delays: ['1m', '2m', '4m', '8m', '15m', '30m', '1h'],
    beyond: 'repeat',
    giveUpAfter: '30d',
    jitter: 0,
  },
};
