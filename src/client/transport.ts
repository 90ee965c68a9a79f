import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../core/errors.js';
import { isUrl } from '../core/urls.js';
import { BadArgument, HookwrightError } from './error.js';
import type { Problem } from './types.js';

export interface ClientOptions {
  /** The default is HOOKWRIGHT_URL. */
  url?: string;
  /** The default is HOOKWRIGHT_API_KEY. */
  key?: string;
  /** Tries after the first, for requests that are safe to repeat. The default is 4. */
  retries?: number;
  /** For each try. The default is 30,000. */
  timeoutMs?: number;
  fetch?: typeof fetch;
}

export interface Call {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  /** Whether doing it twice is the same as doing it once. */
  repeatable: boolean;
  body?: string;
  headers?: Record<string, string>;
  /** An answer of this media type is handed over as a stream, which the timeout no longer covers. */
  streamed?: string;
}

export interface Answer<Body> {
  status: number;
  text: string;
  body: Body;
}

interface Failure {
  error: HookwrightError;
  retryAfterMs?: number;
  /** The server cannot have acted on it. */
  neverSent?: boolean;
}

const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const NO_CONNECTION = ['ECONNREFUSED', 'EAI_AGAIN', 'UND_ERR_CONNECT_TIMEOUT'];
const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 30_000;

export class Transport {
  private readonly url: string;
  private readonly retries: number;
  private readonly timeoutMs: number;
  private readonly fetch: typeof fetch;
  // Truly private, so that logging a client does not log its key.
  readonly #key: string;

  constructor(options: ClientOptions) {
    this.url = checkedUrl(options.url ?? process.env.HOOKWRIGHT_URL);
    this.#key = checkedKey(options.key ?? process.env.HOOKWRIGHT_API_KEY);
    this.retries = options.retries ?? 4;
    this.timeoutMs = options.timeoutMs ?? 30_000;
    this.fetch = options.fetch ?? fetch;
  }

  async send<Body>(call: Call): Promise<Answer<Body>> {
    const headers = new Headers({ ...call.headers, authorization: `Bearer ${this.#key}` });
    if (call.body !== undefined) headers.set('content-type', 'application/json');
    let mayHaveActed = false;
    for (let retry = 0; ; retry++) {
      const result = await this.tryOnce<Body>(call, headers);
      if (!('error' in result)) return result;
      const { error, neverSent, retryAfterMs = 0 } = result;
      if (call.method === 'DELETE' && error.code === 'not_found' && mayHaveActed) {
        return { status: 204, text: '', body: undefined as Body };
      }
      const mayPass = error.status === undefined || PASSING_STATUSES.includes(error.status);
      if (!(retry < this.retries && mayPass && (call.repeatable || neverSent))) throw error;
      mayHaveActed ||= !neverSent;
      const backoffMs = FIRST_WAIT_MS * 2 ** retry * (0.75 + Math.random() / 2);
      await sleep(Math.min(Math.max(backoffMs, retryAfterMs), LONGEST_WAIT_MS));
    }
  }

  private async tryOnce<Body>(
    { method, path, body, streamed }: Call,
    headers: Headers,
  ): Promise<Answer<Body> | Failure> {
    const timeout = new AbortController();
    const { signal } = timeout;
    const timer = setTimeout(
      () => timeout.abort(new DOMException('Timed out', 'TimeoutError')),
      this.timeoutMs,
    );
    try {
      const response = await this.fetch(this.url + path, {
        method,
        headers,
        body,
        signal,
        redirect: 'manual',
      });
      if (streamed && response.ok && response.headers.get('content-type')?.startsWith(streamed)) {
        return { status: response.status, text: '', body: response.body as Body };
      }
      return this.read(response, await response.text());
    } catch (thrown) {
      const cause = (thrown as Error).cause ?? thrown;
      const reason = signal.aborted ? `no answer in ${this.timeoutMs} ms` : messageOf(cause);
      return {
        error: new HookwrightError('unreachable', `Cannot reach ${this.url}: ${reason}`, { cause }),
        neverSent: NO_CONNECTION.includes(codeOf(cause) ?? ''),
      };
    } finally {
      clearTimeout(timer);
    }
  }

  private read<Body>({ ok, status, headers }: Response, text: string): Answer<Body> | Failure {
    const body = parseObject(text);
    if (ok && (body || status === 204)) return { status, text, body: body as Body };
    const { code, detail, errors } = (body ?? {}) as Partial<Problem>;
    const stranger = `${this.url} answered ${status}, and not as the Hookwright API does.`;
    const error =
      code && detail
        ? new HookwrightError(code, detail, { status, errors })
        : new HookwrightError('unexpected_answer', stranger, { status });
    return { error, retryAfterMs: Number(headers.get('retry-after')) * 1000 || 0 };
  }
}

function parseObject(text: string): object | undefined {
  try {
    return text.trimStart().startsWith('{') ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

function checkedUrl(text = ''): string {
  const url = isUrl(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new BadArgument('The url (or HOOKWRIGHT_URL) must be an address such as http://127.0.0.1:8080.');
  }
  return url.origin + url.pathname.replace(/(\/v1)?\/*$/, '');
}

function checkedKey(text = ''): string {
  const key = text.trim();
  if (/^[!-~]+$/.test(key)) return key;
  throw new BadArgument('The key (or HOOKWRIGHT_API_KEY) must be an API key: ASCII without spaces.');
}
