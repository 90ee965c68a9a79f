import { createPublicKey, type KeyObject } from 'node:crypto';
import { BUILTIN_PROFILES } from '../../profiles/builtin/index.js';
import { CIPHER_KEY_BYTES } from '../../profiles/cipher.js';
import type { Proof } from '../../profiles/proof.js';
import {
  PRIVATE_KEY_PREFIX,
  PUBLIC_KEY_PREFIX,
  parsePrivateKey,
  parsePublicKey,
  supportsEd25519,
  symmetricKey,
} from '../../profiles/signing.js';
import { VerificationError } from './error.js';

export interface VerifyInput {
  /** A built-in profile's name, or what `GET /v1/profiles/{name}` returns. */
  profile: string | Proof;
  /** The webhook's secret, or its `whpk_` public key for Ed25519. */
  secret: string;
  /** From Node or from fetch; names may be in any case. */
  headers: Record<string, string | string[] | undefined> | Iterable<[string, string]>;
  /** The body as it arrived, not parsed. */
  body: string | Uint8Array | ArrayBuffer;
  /** Seconds by which a signed timestamp may differ from `now`. The default is 300. */
  tolerance?: number;
  /** A date or Unix milliseconds. The default is the clock. */
  now?: Date | number;
  /** For a profile that encrypts. The default is to accept any of its wrappers. */
  wrapper?: string | null;
}

export function proofOf(profile: VerifyInput['profile']): Proof {
  const proof = typeof profile === 'string' ? BUILTIN_PROFILES.get(profile) : profile;
  if (proof?.headers && proof.secret && proof.signatures) {
    if (proof.cipher || Object.keys(proof.signatures).length > 0) return proof;
  }
  const names = [...BUILTIN_PROFILES.keys()].join(', ');
  throw new VerificationError(
    'unknown_profile',
    `The profile must be one of ${names}, or the object that GET /v1/profiles/{name} returns.`,
  );
}

export function keyOf(proof: Proof, secret: string): Buffer | KeyObject {
  if (typeof secret !== 'string' || secret === '') {
    throw new VerificationError('invalid_secret', 'The secret is missing.');
  }
  if (supportsEd25519(proof) && [PUBLIC_KEY_PREFIX, PRIVATE_KEY_PREFIX].some((it) => secret.startsWith(it))) {
    const privateKey = parsePrivateKey(secret);
    const publicKey = privateKey ? createPublicKey(privateKey) : parsePublicKey(secret);
    if (publicKey) return publicKey;
    throw new VerificationError('invalid_secret', 'The secret is not a whole Ed25519 key.');
  }
  const key = symmetricKey(proof.secret, secret);
  if (key?.length && (!proof.cipher || key.length === CIPHER_KEY_BYTES)) return key;
  const size = proof.cipher ? `${CIPHER_KEY_BYTES}-byte ` : '';
  throw new VerificationError(
    'invalid_secret',
    `The secret is not a ${size}key in ${proof.secret.encoding}.`,
  );
}

/** By lower-case name. */
export function headersOf(headers: VerifyInput['headers']): Map<string, string> {
  const entries = Symbol.iterator in headers ? [...headers] : Object.entries(headers);
  return new Map(
    entries.flatMap(([name, value]) =>
      value === undefined ? [] : [[name.toLowerCase(), [value].flat().join(', ')]],
    ),
  );
}

export function bytesOf(body: VerifyInput['body']): Buffer {
  if (typeof body === 'string') return Buffer.from(body);
  if (ArrayBuffer.isView(body)) return Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  if (body instanceof ArrayBuffer) return Buffer.from(body);
  throw new VerificationError('invalid_body', 'The body must be the raw bytes or text, not parsed JSON.');
}
