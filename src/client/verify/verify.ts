import { type KeyObject, timingSafeEqual, verify as verifyWithPublicKey } from 'node:crypto';
import { decrypt } from '../../profiles/cipher.js';
import { decodeExactly } from '../../profiles/encodings.js';
import { signingTimeFormat } from '../../profiles/placeholders.js';
import { headersHolding, type Proof, proofHeaders } from '../../profiles/proof.js';
import type { Cipher, Signature } from '../../profiles/schema.js';
import { aroundBody, hmacOf, type SignedParts, signaturePlaceholder } from '../../profiles/signing.js';
import { compileTemplate, matchTemplate, placeholdersIn } from '../../profiles/template.js';
import { VerificationError } from './error.js';
import { bytesOf, headersOf, keyOf, proofOf, type VerifyInput } from './input.js';

const TOLERANCE_SECONDS = 300;
/** Each Ed25519 check hashes the whole body, so a forged header may not ask for many. */
const MOST_SIGNATURES = 8;

/** What the headers say, by placeholder. */
type Values = Map<string, string>;

/** Returns the payload's text if the request is genuine and fresh; throws a VerificationError if not. */
export function verify(input: VerifyInput): string {
  const proof = proofOf(input.profile);
  const key = keyOf(proof, input.secret);
  const body = bytesOf(input.body);
  const values = readHeaders(proof, headersOf(input.headers));
  const read = (name: string) => values.get(name) ?? missing(proof, name);

  for (const [label, signature] of Object.entries(proof.signatures)) {
    const offered = read(signaturePlaceholder(label));
    const [before, after] = aroundBody(signature.signedText).map((text) =>
      compileTemplate(text, (name) => () => read(name))(null),
    );
    if (!matches(signature, key, [Buffer.from(before ?? ''), body, Buffer.from(after ?? '')], offered)) {
      const header = headerOf(proof, signaturePlaceholder(label));
      throw new VerificationError('signature_mismatch', `The signature in ${header} does not match.`);
    }
  }
  checkFreshness(proof, values, input);
  if (!proof.cipher || !Buffer.isBuffer(key)) return body.toString();
  return openBody(proof, proof.cipher, key, { values, text: body.toString(), wrapper: input.wrapper });
}

const headerOf = (proof: Proof, name: string) => headersHolding(proof, [name])[0]?.[0] ?? name;

function missing(proof: Proof, name: string): never {
  throw new VerificationError('missing_header', `The ${headerOf(proof, name)} header is missing.`);
}

function readHeaders(proof: Proof, headers: Map<string, string>): Values {
  const values: Values = new Map();
  for (const [header, template] of proofHeaders(proof)) {
    const text = headers.get(header.toLowerCase());
    if (text === undefined) continue;
    const found = matchTemplate(template, text);
    if (!found)
      throw new VerificationError('malformed_header', `The ${header} header is not like ${template}.`);
    for (const [name, value] of found) {
      if ((values.get(name) ?? value) !== value) {
        throw new VerificationError(
          'malformed_header',
          `The ${header} header contradicts ${headerOf(proof, name)}.`,
        );
      }
      values.set(name, value);
    }
  }
  return values;
}

function matches(
  signature: Signature,
  key: Buffer | KeyObject,
  parts: SignedParts,
  offered: string,
): boolean {
  const { separator, encoding, hash } = signature;
  const prefix = Buffer.isBuffer(key) ? signature.prefix : (signature.ed25519Prefix ?? '');
  const candidates = (separator ? offered.split(separator) : [offered])
    .filter((text) => text.startsWith(prefix))
    .slice(0, MOST_SIGNATURES)
    .flatMap((text) => decodeExactly(encoding, text.slice(prefix.length)) ?? []);
  if (!Buffer.isBuffer(key)) {
    const signed = Buffer.concat(parts);
    return candidates.some((candidate) => verifyWithPublicKey(null, signed, key, candidate));
  }
  const expected = hmacOf(hash, key, parts);
  return candidates.some(
    (candidate) => candidate.length === expected.length && timingSafeEqual(candidate, expected),
  );
}

/** Only a signed timestamp counts, since anyone can change another. */
function checkFreshness(
  proof: Proof,
  values: Values,
  { now = Date.now(), tolerance = TOLERANCE_SECONDS }: VerifyInput,
) {
  for (const name of Object.values(proof.signatures).flatMap(({ signedText }) =>
    placeholdersIn(signedText),
  )) {
    const format = signingTimeFormat(name);
    if (!format) continue;
    const age = Math.trunc((Number(now) - format.parse(values.get(name) ?? '')) / 1000);
    if (Math.abs(age) <= tolerance) continue;
    const when = age < 0 ? `${-age} s in the future` : `${age} s old`;
    throw new VerificationError(
      'stale_timestamp',
      `The signature is right, but its timestamp is ${when} and the tolerance is ${tolerance} s.`,
    );
  }
}

interface Sealed {
  values: Values;
  text: string;
  wrapper: VerifyInput['wrapper'];
}

function openBody(proof: Proof, cipher: Cipher, key: Buffer, { values, text, wrapper }: Sealed): string {
  const wrappers = Object.entries(cipher.wrappers).filter(([name]) => name === (wrapper ?? name));
  if (wrappers.length === 0) {
    const names = Object.keys(cipher.wrappers).join(' or ');
    throw new VerificationError('unknown_profile', `The wrapper must be ${names}.`);
  }
  for (const [, { body }] of wrappers) {
    const inBody = matchTemplate(body, text);
    const plaintext = inBody && decrypt(cipher, key, new Map([...values, ...inBody]));
    if (plaintext !== undefined) return plaintext;
  }
  for (const [, template] of proofHeaders(proof)) {
    for (const name of placeholdersIn(template)) if (!values.has(name)) missing(proof, name);
  }
  throw new VerificationError('decryption_failed', 'The body cannot be decrypted and authenticated.');
}
