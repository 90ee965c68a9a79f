import type { Profile } from '../schema.js';
import { DEFAULTS, HEX_HMAC_OF_BODY } from './base.js';
import { STANDARD_POLICY } from './standard.js';

export const github: Profile = {
  description: 'For subscribers who verify with a GitHub library',
  ...DEFAULTS,
  ...STANDARD_POLICY,
  envelope: '{{data}}',
  headers: {
    'X-Hub-Signature-256': '{{signature.sha256}}',
    'X-GitHub-Event': '{{event.type}}',
    'X-GitHub-Delivery': '{{delivery.id}}',
  },
  signatures: { sha256: { ...HEX_HMAC_OF_BODY, prefix: 'sha256=' } },
};
