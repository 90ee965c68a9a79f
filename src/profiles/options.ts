import type { FieldError } from '../core/problems.js';
import { headerProblems } from './headers.js';
import type { Profile } from './schema.js';
import { type Signing, supportsEd25519 } from './signing.js';
import { placeholdersIn } from './template.js';

/** A webhook's choices within its profile. */
export interface WebhookOptions {
  wrapper?: string | null;
  signing: Signing;
  fields: 'ALL' | 'NON_CUSTOMER_DATA';
  headers: Record<string, string>;
}

export function defaultWrapper(profile: Profile): string | null {
  return profile.cipher?.defaultWrapper ?? null;
}

/** Whether the profile computes this header. A webhook may replace only those with a fixed value. */
export function isProtocolHeader(profile: Profile, name: string): boolean {
  return Object.entries(profile.headers).some(
    ([own, text]) => own.toLowerCase() === name.toLowerCase() && placeholdersIn(text).length > 0,
  );
}

export function optionProblems(profile: Profile, options: WebhookOptions): FieldError[] {
  const { wrapper, signing, fields, headers } = options;
  const problems: FieldError[] = [];
  const refuse = (path: string, message: string) => problems.push({ path, message });
  const wrappers = Object.keys(profile.cipher?.wrappers ?? {});
  if (typeof wrapper === 'string' && !wrappers.includes(wrapper)) {
    refuse(
      'wrapper',
      profile.cipher ? `must be ${wrappers.join(' or ')}` : 'is only for profiles that encrypt',
    );
  }
  if (signing === 'ed25519' && !supportsEd25519(profile)) refuse('signing', 'must be hmac for this profile');
  if (fields === 'NON_CUSTOMER_DATA' && profile.customerData.length === 0) {
    refuse('fields', 'must be ALL, since this profile names no customer data; list the paths in redact');
  }
  for (const { name, message } of headerProblems(headers)) refuse(`headers.${name}`, message);
  for (const name of Object.keys(headers)) {
    if (isProtocolHeader(profile, name)) refuse(`headers.${name}`, 'is set by the profile');
  }
  return problems;
}
