import type { Auth } from '../core/auth.js';
import { messageOf } from '../core/errors.js';
import { type Reply, rewritten } from '../core/reply.js';
import { HIDDEN } from '../core/webhook.js';
import { within } from '../core/within.js';
import { type AddressGuard, PLAIN_HTTP_REFUSAL } from './address-guard.js';
import { EXCERPT_BYTES, replyOf } from './answer.js';
import type { Endpoint } from './connection.js';
import { Dialer } from './dialer.js';
import { failureOf, SendFailure } from './failure.js';
import { ConnectionPool } from './pool.js';
import { createResolver, type Resolver } from './resolver.js';
import { createTokenSources, type TokenSource } from './tokens.js';
import { parseTargetUrl, urlAuthorization, withQuery } from './url.js';

export type { Resolver };

/** What is derived from a target is kept for as long as the object lives, so reuse it and never change it. */
export interface Target {
  url: string;
  password?: string;
  auth?: Auth;
}

interface OutboundRequest {
  headers: Record<string, string>;
  body: Buffer;
  /** Already escaped, such as `a=1&b=2`. It follows the target's own query. */
  query?: string;
}

export interface Sender {
  /** Whatever the subscriber or the network does is a reply. */
  send(target: Target, request: OutboundRequest, timeoutMs: number): Promise<Reply>;
  /** Why a URL should not be saved, as far as can be known now. Nothing is dialled. */
  urlProblem(url: string): Promise<string | undefined>;
  /** Closes every connection. Sends under way end with a `connection` error. */
  close(): Promise<void>;
}

interface SenderOptions {
  guard: AddressGuard;
  resolver?: Resolver;
  proxyUrl?: string;
}

interface Route {
  endpoint: Endpoint;
  basic: string | undefined;
  tokens: TokenSource | undefined;
}

const SAVE_TIME_LOOKUP_MS = 1000;

export function createSender({ guard, resolver = createResolver(), proxyUrl }: SenderOptions): Sender {
  const dialer = new Dialer(guard, resolver, proxyUrl);
  const pool = new ConnectionPool(dialer);
  const tokenSourceFor = createTokenSources(pool);
  const routes = new WeakMap<Target, Route>();

  function addRoute(target: Target): Route {
    const { url, password, auth } = target;
    const endpoint = pool.endpoint(url, auth ?? {});
    const tokens = auth?.type === 'oauth2' ? tokenSourceFor(auth) : undefined;
    const route = { endpoint, basic: urlAuthorization(endpoint.url, password), tokens };
    routes.set(target, route);
    return route;
  }

  function post(endpoint: Endpoint, request: OutboundRequest, deadline: number, authorization?: string) {
    const headers = headerList(request.headers, authorization);
    const path = withQuery(endpoint.path, request.query);
    return pool.post(endpoint, {
      path,
      headers,
      body: request.body,
      deadline,
      maxResponseBytes: EXCERPT_BYTES,
    });
  }

  async function postWithToken(
    endpoint: Endpoint,
    request: OutboundRequest,
    deadline: number,
    tokens: TokenSource,
  ) {
    let bearer = await tokens.authorization(deadline);
    let answer = await post(endpoint, request, deadline, bearer);
    if (answer.status === 401 && performance.now() < deadline) {
      bearer = await tokens.authorization(deadline, bearer);
      answer = await post(endpoint, request, deadline, bearer);
    }
    // Answers are stored and shown, and an error page may quote the request.
    const token = bearer.slice('Bearer '.length);
    return rewritten(replyOf(answer), (text) =>
      text.replaceAll(token, HIDDEN).replaceAll(encodeURIComponent(token), HIDDEN),
    );
  }

  async function addressProblem(url: URL): Promise<string | undefined> {
    const unresolved = url.protocol === 'http:' && !guard.allowsAnyNetwork ? PLAIN_HTTP_REFUSAL : undefined;
    const verdict = dialer.permittedAddresses(url).then(
      () => undefined,
      (error) =>
        error instanceof SendFailure && error.kind === 'blocked_address' ? error.message : unresolved,
    );
    return within(SAVE_TIME_LOOKUP_MS, verdict, () => unresolved);
  }

  return {
    async send(target, request, timeoutMs) {
      const deadline = performance.now() + timeoutMs;
      try {
        const { endpoint, basic, tokens } = routes.get(target) ?? addRoute(target);
        if (tokens) return await postWithToken(endpoint, request, deadline, tokens);
        return replyOf(await post(endpoint, request, deadline, basic));
      } catch (error) {
        const { kind, message } = failureOf(error);
        const limit = kind === 'timeout' ? ` (${timeoutMs} ms)` : '';
        return {
          status: null,
          body: null,
          retryAfterMs: null,
          error: { code: kind, message: message + limit },
        };
      }
    },
    async urlProblem(url) {
      try {
        return await addressProblem(new URL(parseTargetUrl(url).url));
      } catch (error) {
        return messageOf(error);
      }
    },
    async close() {
      pool.close();
    },
  };
}

/** The target's credentials replace an Authorization header of the request. */
function headerList(headers: Record<string, string>, authorization: string | undefined): string[] {
  const list = authorization ? ['Authorization', authorization] : [];
  for (const [name, value] of Object.entries(headers)) {
    if (!authorization || name.toLowerCase() !== 'authorization') list.push(name, value);
  }
  return list;
}
