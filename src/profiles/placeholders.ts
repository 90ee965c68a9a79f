import { createHash } from 'node:crypto';
import { missingField, tooLarge } from './errors.js';
import { type Expression, sourcesOf, unquote } from './expression.js';
import { type FilterScope, type Read, spend, type Value, withFilters } from './filters.js';
import { escapeForHeader } from './headers.js';
import { JsonText, textOf } from './json-text.js';
import { dataPath, isAttribute, isData, isLiteral, isSecret, isSignature, isUrl } from './sources.js';
import type { Fill } from './template.js';
import { urlPart } from './url.js';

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
  /** Replaces every nonce, in order to reproduce a captured request. */
  nonce?: string;
}

/** What a profile can read of a webhook, besides its id and its secret. */
export interface WebhookValues {
  url?: string;
  externalId?: string | null;
  metadata?: Record<string, string>;
}

export const METHOD = 'POST';
export const MASK = '***';
const LONGEST_IN_HEAD = 8192;

/** All that placeholders read while one request is made. */
export class Scope implements FilterScope {
  work = 0;
  readonly isRetry: boolean;
  /** The secrets and signatures that have been written into the request. */
  readonly secrets: string[] = [];
  /** Whether they are written as `***`. */
  masked = false;
  /** Gives what comes of the request itself: its body, URL, secret, signatures and so on. */
  computed: (source: string) => Value = () => undefined;
  private parsedData: JsonText | undefined;

  constructor(
    readonly message: Message,
    readonly webhook: WebhookValues,
  ) {
    this.isRetry = message.attemptNumber > 1;
  }

  get data(): JsonText {
    this.parsedData ??= new JsonText(this.message.event.data);
    return this.parsedData;
  }
}

const PLAIN = new Map<string, Read<Scope>>([
  ['event.id', ({ message }) => message.event.id],
  ['event.hexId', ({ message }) => hexId(message.event.id)],
  ['event.type', ({ message }) => message.event.type],
  ['event.tenant', ({ message }) => message.event.tenant],
  ['event.createdAt', ({ message }) => message.event.createdAt.getTime()],
  ['timestamp', ({ message }) => message.now],
  ['webhook.id', ({ message }) => message.webhookId],
  ['webhook.externalId', ({ webhook }) => webhook.externalId ?? undefined],
  ['delivery.id', ({ message }) => message.deliveryId],
  ['attempt.id', ({ message }) => message.attemptId],
  ['attempt.number', ({ message }) => String(message.attemptNumber)],
  ['attempt.retries', ({ message }) => String(message.attemptNumber - 1)],
  ['method', () => METHOD],
]);

function hexId(id: string): string {
  if (/^evt_([0-9a-f]{32}|test_[0-9a-f]+)$/.test(id)) return id;
  return `evt_${createHash('sha256').update(id).digest('hex').slice(0, 32)}`;
}

/** Drawn from the attempt's random id, so that a preview of the attempt shows the nonce that was sent. */
function nonceOf({ nonce, attemptId }: Message, length: number): string {
  return nonce ?? createHash('sha512').update(`${length}:${attemptId}`).digest('hex').slice(0, length);
}

export const entryOf = (record: Record<string, string> | undefined, name: string) =>
  record && Object.hasOwn(record, name) ? record[name] : undefined;

function sourceReader(source: string): Read<Scope> {
  const plain = PLAIN.get(source);
  if (plain) return plain;
  if (isLiteral(source)) {
    const text = unquote(source);
    return () => text;
  }
  if (isData(source)) {
    const path = dataPath(source);
    return ({ data }) => textOf(data.at(path));
  }
  if (isUrl(source)) return (scope) => urlPart(source, scope.computed('url')?.toString());
  const name = source.replace(/^(attributes\.|webhook\.metadata\.|nonce:?)/, '');
  if (isAttribute(source)) return ({ message }) => entryOf(message.event.attributes, name);
  if (source.startsWith('webhook.metadata.')) return ({ webhook }) => entryOf(webhook.metadata, name);
  if (source.startsWith('nonce')) return ({ message }) => nonceOf(message, Number(name || 32));
  return (scope) => scope.computed(source);
}

/** The value after its filters. It may be missing. */
export const compileValue = (expression: Expression): Read<Scope> =>
  withFilters(sourceReader(expression.source), expression, compileValue);

export const isConfidential = (expression: Expression) =>
  sourcesOf(expression).some((source) => isSecret(source) || isSignature(source));

/** The value as text for the request. Throws if it is missing and not optional. */
export function compileText(expression: Expression, read = compileValue(expression)): Fill<Scope> {
  const { source, optional } = expression;
  const confidential = isConfidential(expression);
  return (scope) => {
    if (confidential && scope.masked)
      return scope.computed(source) === undefined && optional ? undefined : MASK;
    const value = read(scope);
    if (value === undefined) {
      if (optional) return undefined;
      throw missingField(source);
    }
    const text = typeof value === 'string' ? value : value.toString();
    spend(scope, source, text.length);
    if (confidential && text) scope.secrets.push(text);
    return text;
  };
}

/** To 0.1.1, all of `attributes.a|upper` is a name, so an attribute that has that name comes first. */
export function withWholeName<Result>(
  { source, text }: Expression,
  escapeText: (text: string) => string,
  fill: (scope: Scope) => Result,
): (scope: Scope) => Result | string {
  if (!isAttribute(source) || text === source) return fill;
  const name = text.slice('attributes.'.length);
  return (scope) => {
    const value = entryOf(scope.message.event.attributes, name);
    return value === undefined ? fill(scope) : escapeText(value);
  };
}

/** Receivers compare secrets and signatures as they are, and a URL is escaped already. */
export function isVerbatimInHeader(expression: Expression): boolean {
  const { source, filters } = expression;
  if (isConfidential(expression)) return true;
  return filters.length === 0 ? isUrl(source) : filters.at(-1)?.name === 'urlencode';
}

/** For a header or the query. Servers refuse long ones, and an attempt stores them. */
export function compileShortText(expression: Expression, place: 'header' | 'query'): Fill<Scope> {
  const fill = compileText(expression);
  const isEscaped = place === 'header' && !isVerbatimInHeader(expression);
  const short: Fill<Scope> = (scope) => {
    const text = fill(scope);
    if (text === undefined) return undefined;
    if (text.length > LONGEST_IN_HEAD) throw tooLarge(expression.source, `8 KiB in a ${place}`);
    return isEscaped ? escapeForHeader(text) : text;
  };
  return withWholeName(expression, place === 'header' ? escapeForHeader : String, short);
}
