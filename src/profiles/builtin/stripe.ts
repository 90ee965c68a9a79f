import type { Profile } from '../schema.js';
import { DEFAULTS, TIMESTAMPED_V1 } from './base.js';
import { STANDARD_POLICY } from './standard.js';

export const stripe: Profile = {
  description: 'For subscribers who verify with a Stripe library',
  ...DEFAULTS,
  ...STANDARD_POLICY,
  envelope: '{{data}}',
  headers: { 'Stripe-Signature': 't={{timestamp}},{{signature.v1}}' },
  signatures: { v1: { ...TIMESTAMPED_V1, separator: ',' } },
  rotation: 'signWithBoth',
};
