import { createHash } from 'node:crypto';
import { type Fill, TemplateError } from './template.js';

/** One attempt to deliver one event. */
export interface Message {
  event: {
    id: string;
    type: string;
    tenant: string;
    createdAt: Date;
    attributes: Record<string, string>;
    /** JSON text of an object. */
    data: string;
  };
  webhookId: string;
  deliveryId: string;
  attemptId: string;
  attemptNumber: number;
  /** Unix milliseconds. */
  now: number;
}

export interface Placeholder {
  read: Fill<Message>;
  /** Matches any one character that the value can hold. */
  alphabet: RegExp;
  numeric?: true;
}

interface TimeFormat extends Omit<Placeholder, 'read'> {
  write: (ms: number) => string;
  parse: (text: string) => number;
}

const NAME = /[\w.:@/+=-]/;
const DIGITS = { alphabet: /\d/, numeric: true } as const;
const ISO = { alphabet: /[\dTZ:.+-]/, parse: Date.parse };

const PLAIN = new Map<string, Placeholder>([
  ['event.id', { alphabet: NAME, read: ({ event }) => event.id }],
  ['event.hexId', { alphabet: /\w/, read: ({ event }) => hexId(event.id) }],
  ['event.type', { alphabet: NAME, read: ({ event }) => event.type }],
  ['event.tenant', { alphabet: NAME, read: ({ event }) => event.tenant }],
  ['webhook.id', { alphabet: /[\w-]/, read: (message) => message.webhookId }],
  ['delivery.id', { alphabet: /[\w-]/, read: (message) => message.deliveryId }],
  ['attempt.id', { alphabet: /[\w-]/, read: (message) => message.attemptId }],
  ['attempt.number', { ...DIGITS, read: (message) => String(message.attemptNumber) }],
]);

const TIME_FORMATS = new Map<string, TimeFormat>([
  ['unix', { ...DIGITS, write: (ms) => String(Math.floor(ms / 1000)), parse: (text) => Number(text) * 1000 }],
  ['unixMs', { ...DIGITS, write: (ms) => String(Math.floor(ms)), parse: Number }],
  ['iso', { ...ISO, write: (ms) => new Date(ms).toISOString() }],
]);

function hexId(id: string): string {
  if (/^evt_([0-9a-f]{32}|test_[0-9a-f]+)$/.test(id)) return id;
  return `evt_${createHash('sha256').update(id).digest('hex').slice(0, 32)}`;
}

function timeFormat(name: string): TimeFormat {
  const named = TIME_FORMATS.get(name);
  if (named) return named;
  if (!/^(Z|[+-](0\d|1[0-4]):[0-5]\d)$/.test(name)) {
    throw new TemplateError(
      `"${name}" is not a time format: use unix, unixMs, iso, Z or an offset like -03:00`,
    );
  }
  const offsetMs = -Date.parse(`1970-01-01T00:00:00${name}`);
  return { ...ISO, write: (ms) => new Date(ms + offsetMs).toISOString().slice(0, 19) + name };
}

/** The format of a `timestamp` placeholder, or undefined for any other. */
export function signingTimeFormat(name: string): TimeFormat | undefined {
  const match = /^timestamp(?:\|(.*))?$/.exec(name);
  return match ? timeFormat(match[1] ?? 'unix') : undefined;
}

export const isAttribute = (name: string) => /^attributes\../.test(name);

export function placeholder(name: string): Placeholder {
  const plain = PLAIN.get(name);
  if (plain) return plain;
  const signedAt = signingTimeFormat(name);
  if (signedAt) return { ...signedAt, read: ({ now }) => signedAt.write(now) };
  const created = /^event\.createdAt(?:\|(.*))?$/.exec(name);
  if (created) {
    const format = timeFormat(created[1] ?? 'iso');
    return { ...format, read: ({ event }) => format.write(event.createdAt.getTime()) };
  }
  if (isAttribute(name)) {
    const key = name.slice('attributes.'.length);
    return {
      alphabet: /./,
      read: ({ event: { attributes } }) => (Object.hasOwn(attributes, key) ? attributes[key] : undefined),
    };
  }
  const known = [...PLAIN.keys(), 'event.createdAt', 'timestamp', 'attributes.<name>'].join(', ');
  throw new TemplateError(`{{${name}}} is not a placeholder here; those that work everywhere are ${known}`);
}

/** Reads a placeholder and escapes it for the place where it lands. */
export function escapedValue(name: string, escapeText: (text: string) => string): Fill<Message> {
  const { read } = placeholder(name);
  return (message) => {
    const value = read(message);
    return value === undefined ? undefined : escapeText(value);
  };
}
