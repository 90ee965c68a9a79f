import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { decodeExactly, ENCODINGS } from './encodings.js';
import type { Cipher } from './schema.js';

export const CIPHER_KEY_BYTES = 32;
const IV_BYTES = 12;
const TAG_BYTES = 16;

export const CIPHERTEXT = 'cipher.text';
export const CIPHER_IV = 'cipher.iv';
export const CIPHER_TAG = 'cipher.tag';

/** Gives the values of the three cipher placeholders. */
export function encrypt(cipher: Cipher, key: Buffer, plaintext: string): Map<string, string> {
  const { encode } = ENCODINGS[cipher.encoding];
  const iv = randomBytes(IV_BYTES);
  const gcm = createCipheriv(cipher.algorithm, key, iv, { authTagLength: TAG_BYTES });
  const ciphertext = Buffer.concat([gcm.update(plaintext, 'utf8'), gcm.final()]);
  return new Map([
    [CIPHERTEXT, encode(ciphertext)],
    [CIPHER_IV, encode(iv)],
    [CIPHER_TAG, encode(gcm.getAuthTag())],
  ]);
}

/** Undefined unless the values are well formed and authentic. */
export function decrypt(cipher: Cipher, key: Buffer, values: Map<string, string>): string | undefined {
  const [ciphertext, iv, tag] = [CIPHERTEXT, CIPHER_IV, CIPHER_TAG].map((name) =>
    decodeExactly(cipher.encoding, values.get(name) ?? ''),
  );
  if (!ciphertext || iv?.length !== IV_BYTES || tag?.length !== TAG_BYTES) return undefined;
  const gcm = createDecipheriv(cipher.algorithm, key, iv, { authTagLength: TAG_BYTES }).setAuthTag(tag);
  try {
    return Buffer.concat([gcm.update(ciphertext), gcm.final()]).toString();
  } catch {
    return undefined;
  }
}
