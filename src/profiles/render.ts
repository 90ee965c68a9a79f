import type { KeyObject } from 'node:crypto';
import { redact } from '../core/redact.js';
import { encrypt } from './cipher.js';
import { compileEnvelope } from './envelope.js';
import { escapeForHeader } from './headers.js';
import { isProtocolHeader, type WebhookOptions } from './options.js';
import { escapedValue, type Message } from './placeholders.js';
import { headersHolding, proofPlaceholders } from './proof.js';
import type { Cipher, Profile, Signature } from './schema.js';
import { secretProblem } from './secrets.js';
import {
  aroundBody,
  parsePrivateKey,
  signaturePlaceholder,
  symmetricKey,
  writeSignature,
} from './signing.js';
import { compileTemplate, type Fill } from './template.js';

export type { Message };

export interface RenderOptions extends WebhookOptions {
  secret: string;
  /** The secret before a rotation, and the end of the overlap in Unix milliseconds. */
  previous?: { secret: string; until: number };
  redact: string[];
}

export interface Renderer {
  render(message: Message): { headers: Record<string, string>; body: Buffer };
  /** The payload before any encryption. */
  plaintext(message: Message): string;
  /** Lower-case names of the headers that carry a signature, an IV or a tag. */
  signatureHeaders: string[];
}

/** The values that signing and encrypting gave, by placeholder. */
type Computed = Map<string, string>;
type HeaderFill = Fill<{ message: Message; computed: Computed }>;

const DEFAULT_HEADERS = { 'Content-Type': 'application/json', 'User-Agent': 'Hookwright' };

export function hiddenPaths(profile: Profile, options: Pick<RenderOptions, 'fields' | 'redact'>): string[] {
  const customerData = options.fields === 'NON_CUSTOMER_DATA' ? profile.customerData : [];
  return [...new Set([...customerData, ...options.redact])];
}

/** Compiles templates and keys once. Throws if the secret or the wrapper does not fit the profile. */
export function createRenderer(profile: Profile, options: RenderOptions): Renderer {
  const envelope = compileEnvelope(profile.envelope);
  const hidden = hiddenPaths(profile, options);
  const keysAt = compileKeys(profile, options);
  const wrapper = profile.cipher && compileWrapper(profile.cipher, options.wrapper);
  const signers = Object.entries(profile.signatures).map(
    ([name, signature]) => [signaturePlaceholder(name), compileSigner(signature)] as const,
  );
  const headerFills = compileHeaders(profile, options.headers, wrapper?.contentType);

  function plaintext(message: Message): string {
    if (hidden.length === 0) return envelope(message);
    return envelope({ ...message, event: { ...message.event, data: redact(message.event.data, hidden) } });
  }

  function render(message: Message) {
    const keys = keysAt(message.now);
    const payload = plaintext(message);
    const { text, computed } = wrapper?.seal(keys[0], payload) ?? { text: payload, computed: new Map() };
    const body = Buffer.from(text);
    for (const [name, sign] of signers) computed.set(name, sign(message, body, keys));
    const headers: Record<string, string> = {};
    for (const [name, fill] of headerFills) {
      const value = fill({ message, computed });
      if (value !== undefined) headers[name] = value;
    }
    return { headers, body };
  }

  const signatureHeaders = headersHolding(profile, proofPlaceholders(profile)).map(([name]) =>
    name.toLowerCase(),
  );
  return { render, plaintext, signatureHeaders };
}

type Key = Buffer | KeyObject;
type Keys = [Key, ...Key[]];

function compileKeys(profile: Profile, { secret, previous, signing }: RenderOptions): (now: number) => Keys {
  const keyOf = (text: string) =>
    signing === 'ed25519' ? parsePrivateKey(text) : symmetricKey(profile.secret, text);
  const key = keyOf(secret);
  if (!key) throw new RangeError('The webhook’s secret does not fit its profile');
  // A secret from before a change of profile or of signing may not fit, and is then of no use to a receiver.
  const oldKey = previous && !secretProblem(profile, signing, previous.secret) && keyOf(previous.secret);
  if (!oldKey) return () => [key];
  const overlapping: Keys = profile.rotation === 'signWithBoth' ? [key, oldKey] : [oldKey];
  return (now) => (now < previous.until ? overlapping : [key]);
}

function compileWrapper(cipher: Cipher, chosen: WebhookOptions['wrapper']) {
  const name = chosen ?? cipher.defaultWrapper;
  const wrapper = Object.hasOwn(cipher.wrappers, name) ? cipher.wrappers[name] : undefined;
  if (!wrapper) throw new RangeError(`The profile has no wrapper named ${name}`);
  const fill = compileTemplate<Computed>(wrapper.body, (used) => (computed) => computed.get(used));
  function seal(key: Key, payload: string) {
    if (!Buffer.isBuffer(key)) throw new RangeError('An Ed25519 key cannot encrypt');
    const computed = encrypt(cipher, key, payload);
    return { text: fill(computed) ?? '', computed };
  }
  return { contentType: wrapper.contentType, seal };
}

/** Signed values are escaped as in headers, since that is where a receiver reads them. */
const headerValue = (name: string) => escapedValue(name, escapeForHeader);

function compileSigner(signature: Signature) {
  const [before, after] = aroundBody(signature.signedText).map((text) => compileTemplate(text, headerValue));
  return (message: Message, body: Buffer, keys: Keys) => {
    const parts = [Buffer.from(before?.(message) ?? ''), body, Buffer.from(after?.(message) ?? '')];
    return keys.map((key) => writeSignature(signature, key, parts)).join(signature.separator);
  };
}

function compileHeaders(profile: Profile, custom: Record<string, string>, contentType?: string) {
  const computedNames = proofPlaceholders(profile);
  const resolve = (name: string): HeaderFill => {
    if (computedNames.includes(name)) return ({ computed }) => computed.get(name);
    const fill = headerValue(name);
    return ({ message }) => fill(message);
  };
  const fills = new Map<string, [name: string, fill: HeaderFill]>();
  const set = (name: string, fill: HeaderFill) => fills.set(name.toLowerCase(), [name, fill]);
  for (const [name, text] of Object.entries({ ...DEFAULT_HEADERS, ...profile.headers })) {
    set(name, compileTemplate(text, resolve));
  }
  if (contentType) set('Content-Type', () => contentType);
  for (const [name, value] of Object.entries(custom)) {
    if (!isProtocolHeader(profile, name)) set(name, () => value);
  }
  return [...fills.values()];
}
