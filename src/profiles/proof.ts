import { CIPHER_IV, CIPHER_TAG } from './cipher.js';
import type { Profile } from './schema.js';
import { signaturePlaceholder } from './signing.js';
import { placeholdersIn } from './template.js';

/** The part of a profile by which a receiver proves that a request is genuine. */
export type Proof = Pick<Profile, 'headers' | 'signatures' | 'cipher' | 'secret'>;

/** The placeholders, for headers only, whose values come of signing or encrypting. */
export function proofPlaceholders({ signatures, cipher }: Proof): string[] {
  return [...Object.keys(signatures).map(signaturePlaceholder), ...(cipher ? [CIPHER_IV, CIPHER_TAG] : [])];
}

export function headersHolding({ headers }: Proof, names: string[]): [name: string, template: string][] {
  return Object.entries(headers).filter(([, text]) =>
    placeholdersIn(text).some((name) => names.includes(name)),
  );
}

/** The headers that a receiver reads in order to verify or decrypt. */
export function proofHeaders(proof: Proof): [name: string, template: string][] {
  const signed = Object.values(proof.signatures).flatMap(({ signedText }) => placeholdersIn(signedText));
  return headersHolding(proof, [...proofPlaceholders(proof), ...signed]);
}
