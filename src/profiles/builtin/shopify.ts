import type { Profile } from '../schema.js';
import { DEFAULTS, HEX_HMAC_OF_BODY } from './base.js';
import { STANDARD_POLICY } from './standard.js';

export const shopify: Profile = {
  description:
    'For subscribers who verify with a Shopify library. ' +
    'Give the webhook X-Shopify-Shop-Domain and X-Shopify-API-Version headers',
  ...DEFAULTS,
  ...STANDARD_POLICY,
  envelope: '{{data}}',
  headers: {
    'X-Shopify-Hmac-Sha256': '{{signature.sha256}}',
    'X-Shopify-Topic': '{{event.type}}',
    'X-Shopify-Webhook-Id': '{{delivery.id}}',
  },
  signatures: { sha256: { ...HEX_HMAC_OF_BODY, encoding: 'base64' } },
};
