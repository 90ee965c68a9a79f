import type { Profile } from '../schema.js';
import { DEFAULTS, HEX_HMAC_OF_BODY, TIMESTAMPED_V1 } from './base.js';

export const yuvexpay: Profile = {
  description: 'YuvexPay: a timestamped HMAC, a legacy HMAC and four quick attempts',
  ...DEFAULTS,
  envelope: '{"id":"{{event.id}}","type":"{{event.type}}","data":{{data}}}',
  headers: {
    'User-Agent': 'YuvexPay-Webhook/1.0',
    'X-Webhook-Event': '{{event.type}}',
    'X-Webhook-Delivery-Id': '{{delivery.id}}',
    'X-Webhook-Attempt': '{{attempt.number}}',
    'X-Webhook-Timestamp': '{{timestamp}}',
    'X-Webhook-Signature': '{{signature.v1}}',
    'X-Webhook-Signature-Legacy': '{{signature.legacy}}',
  },
  signatures: { v1: TIMESTAMPED_V1, legacy: HEX_HMAC_OF_BODY },
  timeout: '10s',
  schedule: { delays: ['5s', '10s', '20s'], beyond: 'double', jitter: 0 },
  limits: { maxRetries: 10, activePerEventType: 2 },
};
