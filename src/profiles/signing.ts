import { createHmac, createPrivateKey, createPublicKey, type KeyObject, sign } from 'node:crypto';
import { decodeExactly, ENCODINGS } from './encodings.js';
import type { Profile, Signature } from './schema.js';

export type Signing = 'hmac' | 'ed25519';

export const PRIVATE_KEY_PREFIX = 'whsk_';
export const PUBLIC_KEY_PREFIX = 'whpk_';
export const ED25519_KEY_BYTES = 32;

/** What precedes a raw Ed25519 key in PKCS #8 and in SPKI (RFC 8410). */
const PKCS8_HEADER = Buffer.from('302e020100300506032b657004220420', 'hex');
const SPKI_HEADER = Buffer.from('302a300506032b6570032100', 'hex');

export const signaturePlaceholder = (name: string) => `signature.${name}`;

export function supportsEd25519({ signatures, cipher }: Pick<Profile, 'signatures' | 'cipher'>): boolean {
  return !cipher && Object.values(signatures).every(({ ed25519Prefix }) => ed25519Prefix !== undefined);
}

/** The HMAC or cipher key, or undefined if the secret is not in the profile's encoding. */
export function symmetricKey(format: Profile['secret'], secret: string): Buffer | undefined {
  if (format.encoding === 'utf8') return Buffer.from(secret);
  const encoded = secret.startsWith(format.prefix) ? secret.slice(format.prefix.length) : secret;
  return decodeExactly(format.encoding, format.encoding === 'hex' ? encoded.toLowerCase() : encoded);
}

function prefixedBytes(prefix: string, text: string): Buffer | undefined {
  return text.startsWith(prefix) ? decodeExactly('base64', text.slice(prefix.length)) : undefined;
}

export function rawPublicKey(privateKey: KeyObject): Buffer {
  return createPublicKey(privateKey).export({ format: 'der', type: 'spki' }).subarray(SPKI_HEADER.length);
}

/** Takes the seed alone or, as libsodium writes it, followed by its public key. */
export function parsePrivateKey(secret: string): KeyObject | undefined {
  const bytes = prefixedBytes(PRIVATE_KEY_PREFIX, secret);
  if (!bytes || bytes.length < ED25519_KEY_BYTES) return undefined;
  const der = Buffer.concat([PKCS8_HEADER, bytes.subarray(0, ED25519_KEY_BYTES)]);
  const key = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  const rest = bytes.subarray(ED25519_KEY_BYTES);
  return rest.length === 0 || rest.equals(rawPublicKey(key)) ? key : undefined;
}

export function parsePublicKey(text: string): KeyObject | undefined {
  const bytes = prefixedBytes(PUBLIC_KEY_PREFIX, text);
  if (bytes?.length !== ED25519_KEY_BYTES) return undefined;
  return createPublicKey({ key: Buffer.concat([SPKI_HEADER, bytes]), format: 'der', type: 'spki' });
}

/** The signed bytes in pieces, so that the body need not be copied. */
export type SignedParts = Uint8Array[];

export function hmacOf(hash: Signature['hash'], key: Buffer, parts: SignedParts): Buffer {
  const hmac = createHmac(hash, key);
  for (const part of parts) hmac.update(part);
  return hmac.digest();
}

/** Splits a signed text at its one `{{body}}`. */
export const aroundBody = (signedText: string) => signedText.split(/\{\{\s*body\s*\}\}/);

/** One signature as it goes in a header: an HMAC for a symmetric key, otherwise Ed25519. */
export function writeSignature(signature: Signature, key: Buffer | KeyObject, parts: SignedParts): string {
  const { encode } = ENCODINGS[signature.encoding];
  if (Buffer.isBuffer(key)) return signature.prefix + encode(hmacOf(signature.hash, key, parts));
  return (signature.ed25519Prefix ?? '') + encode(sign(null, Buffer.concat(parts), key));
}
