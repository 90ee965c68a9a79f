import { CIPHER_IV, CIPHER_KEY_BYTES, CIPHER_TAG, CIPHERTEXT } from './cipher.js';
import { ENCODINGS } from './encodings.js';
import { compileEnvelope, isJson } from './envelope.js';
import { headerProblems } from './headers.js';
import { isAttribute, placeholder } from './placeholders.js';
import { proofHeaders, proofPlaceholders } from './proof.js';
import type { Cipher, Profile, Signature } from './schema.js';
import { aroundBody, signaturePlaceholder } from './signing.js';
import { compileTemplate, parseTemplate, placeholdersIn, TemplateError } from './template.js';

interface Mistake {
  path: string[];
  message: string;
}

/** What would make a well-typed profile impossible to send or to verify. */
export function profileMistakes(profile: Profile): Mistake[] {
  const unreadable = [...templateMistakes(profile)];
  if (unreadable.length > 0) return unreadable;
  return [
    ...Object.entries(profile.signatures).flatMap((entry) => [...signatureMistakes(profile, ...entry)]),
    ...(profile.cipher ? cipherMistakes(profile, profile.cipher) : []),
    ...proofMistakes(profile),
    ...secretMistakes(profile),
  ];
}

const mistake = (path: string[], message: string): Mistake => ({ path, message });

const inHeaders = ({ headers }: Profile, name: string) =>
  Object.values(headers).some((text) => placeholdersIn(text).includes(name));

function* failures(path: string[], compile: () => unknown) {
  try {
    compile();
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    yield mistake(path, error.message);
  }
}

function* templateMistakes(profile: Profile) {
  const compileWith = (extras: string[], text: string) => () =>
    compileTemplate(text, (name) => (extras.includes(name) ? () => '' : placeholder(name).read));
  yield* failures(['envelope'], () => compileEnvelope(profile.envelope));
  for (const { name, message } of headerProblems(profile.headers)) yield mistake(['headers', name], message);
  for (const [name, text] of Object.entries(profile.headers)) {
    yield* failures(['headers', name], compileWith(proofPlaceholders(profile), text));
  }
  for (const [name, { signedText }] of Object.entries(profile.signatures)) {
    yield* failures(['signatures', name, 'signedText'], compileWith(['body'], signedText));
  }
  for (const [name, { body }] of Object.entries(profile.cipher?.wrappers ?? {})) {
    yield* failures(['cipher', 'wrappers', name, 'body'], () => {
      compileTemplate(body, (used) => {
        if ([CIPHERTEXT, CIPHER_IV, CIPHER_TAG].includes(used)) return () => '';
        throw new TemplateError(`takes only {{${CIPHERTEXT}}}, {{${CIPHER_IV}}} and {{${CIPHER_TAG}}}`);
      });
    });
  }
}

function* signatureMistakes(profile: Profile, name: string, signature: Signature) {
  const at = (field: string) => ['signatures', name, field];
  const { signedText, separator, prefix, ed25519Prefix = '', encoding } = signature;
  if (!inHeaders(profile, signaturePlaceholder(name))) {
    yield mistake(['signatures', name], `is not sent: put {{${signaturePlaceholder(name)}}} in a header`);
  }
  if (aroundBody(signedText).length !== 2) yield mistake(at('signedText'), 'must hold {{body}} once');
  for (const used of placeholdersIn(signedText)) {
    if (isAttribute(used)) {
      yield mistake(at('signedText'), `cannot hold {{${used}}}, which an event may lack`);
    } else if (used !== 'body' && !inHeaders(profile, used)) {
      yield mistake(at('signedText'), `holds {{${used}}}, so a header must carry that for the receiver`);
    }
  }
  for (const field of ['prefix', 'ed25519Prefix'] as const) {
    if (signature[field]?.startsWith(' ')) yield mistake(at(field), 'must not start with a space');
  }
  if (separator === undefined) {
    if (profile.rotation === 'signWithBoth')
      yield mistake(at('separator'), 'is needed to sign with both secrets');
  } else if (canOccurIn(separator, ENCODINGS[encoding].alphabet, prefix + ed25519Prefix)) {
    yield mistake(at('separator'), 'needs a character that is in neither the prefix nor the encoding');
  }
}

function* cipherMistakes(profile: Profile, cipher: Cipher) {
  if (!Object.hasOwn(cipher.wrappers, cipher.defaultWrapper)) {
    yield mistake(['cipher', 'defaultWrapper'], 'must be one of the wrappers');
  }
  if (profile.rotation !== 'keepOld') yield mistake(['rotation'], 'must be keepOld: a body has one key');
  for (const [name, { body, contentType }] of Object.entries(cipher.wrappers)) {
    const at = (field: string) => ['cipher', 'wrappers', name, field];
    for (const { message } of headerProblems({ 'Content-Type': contentType })) {
      yield mistake(at('contentType'), message);
    }
    const used = placeholdersIn(body);
    if (!used.includes(CIPHERTEXT)) yield mistake(at('body'), `must hold {{${CIPHERTEXT}}}`);
    for (const needed of [CIPHER_IV, CIPHER_TAG]) {
      if (used.includes(needed) || inHeaders(profile, needed)) continue;
      yield mistake(at('body'), `must hold {{${needed}}}, unless a header does`);
    }
    if (/json/i.test(contentType) && !isJson(compileTemplate(body, () => () => 'x')(null) ?? '')) {
      yield mistake(at('body'), 'must be JSON, as its contentType says');
    }
    yield* ambiguities(profile, at('body'), body);
  }
}

function* proofMistakes(profile: Profile) {
  if (!profile.cipher && Object.keys(profile.signatures).length === 0) {
    yield mistake(['signatures'], 'needs an entry unless there is a cipher, or receivers can verify nothing');
  }
  for (const [name, text] of proofHeaders(profile)) {
    if (placeholdersIn(text).some(isAttribute)) {
      yield mistake(['headers', name], 'is needed for verifying, so it cannot hold an attribute');
    } else if (text !== text.trim()) {
      yield mistake(['headers', name], 'must not start or end with white space, which HTTP drops');
    } else yield* ambiguities(profile, ['headers', name], text);
  }
}

function* secretMistakes({ secret, cipher }: Profile) {
  if (secret.minBytes > secret.maxBytes) yield mistake(['secret', 'minBytes'], 'must not exceed maxBytes');
  if (secret.encoding === 'utf8' && secret.prefix && secret.maxBytes < secret.prefix.length + 16) {
    yield mistake(['secret', 'maxBytes'], 'must leave 16 bytes after the prefix');
  }
  if (cipher && (secret.minBytes !== CIPHER_KEY_BYTES || secret.maxBytes !== CIPHER_KEY_BYTES)) {
    yield mistake(
      ['secret'],
      `must have minBytes and maxBytes of ${CIPHER_KEY_BYTES} for ${cipher.algorithm}`,
    );
  }
}

/** A receiver must be able to tell where each value ends. */
function* ambiguities(profile: Profile, path: string[], text: string) {
  for (const { name, tail } of parseTemplate(text).slots.slice(0, -1)) {
    if (canOccurIn(tail, ...charactersOf(profile, name))) {
      yield mistake(path, `needs a delimiter after {{${name}}} that cannot be part of its value`);
    }
  }
}

function charactersOf({ signatures, cipher }: Profile, name: string): [alphabet: RegExp, others: string] {
  const signature = Object.entries(signatures).find(([label]) => signaturePlaceholder(label) === name)?.[1];
  if (signature) {
    const { encoding, prefix, ed25519Prefix = '', separator = '' } = signature;
    return [ENCODINGS[encoding].alphabet, prefix + ed25519Prefix + separator];
  }
  return [
    cipher && name.startsWith('cipher.') ? ENCODINGS[cipher.encoding].alphabet : placeholder(name).alphabet,
    '',
  ];
}

function canOccurIn(text: string, alphabet: RegExp, others: string): boolean {
  return [...text].every((character) => alphabet.test(character) || others.includes(character));
}
