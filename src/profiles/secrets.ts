import { randomBytes } from 'node:crypto';
import { isStorable } from '../core/fields.js';
import type { Profile } from './schema.js';
import {
  ED25519_KEY_BYTES,
  PRIVATE_KEY_PREFIX,
  PUBLIC_KEY_PREFIX,
  parsePrivateKey,
  rawPublicKey,
  type Signing,
  symmetricKey,
} from './signing.js';

const KEY_BYTES = 32;
const TEXT_CHARACTERS = 48;

export function generateSecret(profile: Profile, signing: Signing): string {
  if (signing === 'ed25519') return PRIVATE_KEY_PREFIX + randomBytes(ED25519_KEY_BYTES).toString('base64');
  const { encoding, prefix, minBytes, maxBytes } = profile.secret;
  const allowed = (bytes: number) => Math.min(Math.max(bytes, minBytes), maxBytes);
  if (encoding !== 'utf8') return prefix + randomBytes(allowed(KEY_BYTES)).toString(encoding);
  const length = allowed(prefix.length + TEXT_CHARACTERS);
  return (prefix + randomBytes(length).toString('base64url')).slice(0, length);
}

/** Why the secret cannot be used, without quoting it. */
export function secretProblem(profile: Profile, signing: Signing, secret: string): string | undefined {
  if (signing === 'ed25519') {
    if (parsePrivateKey(secret)) return undefined;
    return `must be ${PRIVATE_KEY_PREFIX} followed by an Ed25519 private key in base64`;
  }
  if (!isStorable(secret)) return 'must not hold a NUL or half a surrogate pair';
  const { encoding, prefix, minBytes, maxBytes } = profile.secret;
  const length = symmetricKey(profile.secret, secret)?.length ?? 0;
  const fits = length >= minBytes && length <= maxBytes;
  const range = (each: number) =>
    minBytes === maxBytes ? `${minBytes * each}` : `${minBytes * each} to ${maxBytes * each}`;
  if (encoding === 'utf8') return fits ? undefined : `must be text of ${range(1)} bytes`;
  if (fits && secret.startsWith(prefix)) return undefined;
  const key = encoding === 'hex' ? `${range(2)} hex characters` : `base64 of ${range(1)} bytes`;
  return prefix ? `must be ${prefix} followed by ${key}` : `must be ${key}`;
}

export function publicKeyOf(secret: string): string {
  const key = parsePrivateKey(secret);
  if (!key) throw new RangeError('The secret is not an Ed25519 private key');
  return PUBLIC_KEY_PREFIX + rawPublicKey(key).toString('base64');
}

export function defaultOverlap(profile: Profile): string {
  return profile.rotation === 'signWithBoth' ? '24h' : '0s';
}
