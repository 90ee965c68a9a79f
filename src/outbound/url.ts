import { unescape as percentDecode } from 'node:querystring';
import { isUrl } from '../core/urls.js';

const MAX_URL_LENGTH = 2048;
const UNSENDABLE = /[\p{Cc}\p{Surrogate}\uFFFD]/u;

/** Splits a URL as typed into the part that may be shown and its decoded password. */
export function parseTargetUrl(text: string): { url: string; password: string | undefined } {
  const typed = text.trim();
  if (typed.length > MAX_URL_LENGTH) throw new Error(`must be at most ${MAX_URL_LENGTH} characters`);
  if (UNSENDABLE.test(typed)) throw new Error('must not hold line breaks, control or broken characters');
  if (!/^https?:\/\//i.test(typed)) throw new Error('must start with https:// or http://');
  if (!isUrl(typed)) {
    throw new Error('is not a valid URL: check the host and port, and percent-encode / ? # in a password');
  }
  const url = new URL(typed);
  if (url.port === '0') throw new Error('must have a port from 1 to 65535');
  const [user, password] = [percentDecode(url.username), percentDecode(url.password)];
  if (user.includes(':')) throw new Error('must not have a colon in its user name');
  if (UNSENDABLE.test(user + password)) throw new Error('must have a user name and password of UTF-8 text');
  const userInfo = url.username ? `${url.username}@` : '';
  return {
    url: `${url.protocol}//${userInfo}${url.host}${url.pathname}${typedQuery(typed)}`,
    password: password || undefined,
  };
}

/** Takes the `url` that parseTargetUrl gave. */
export function maskedUrl(url: string, hasPassword: boolean): string {
  return hasPassword ? url.replace(/\/\/(?:([^/@]*)@)?/, '//$1:***@') : url;
}

/** URL would re-encode quotes and brackets; only what cannot travel in a request line is encoded here. */
export function typedQuery(url: string): string {
  const query = /^[^?#]*(\?[^#]*)/.exec(url)?.[1] ?? '';
  return query.replace(/[^!-~]+/gu, encodeURIComponent);
}

/** Adds escaped parameters to a URL or a path, after those it has. */
export function withQuery(url: string, query: string | undefined): string {
  if (!query) return url;
  if (!url.includes('?')) return `${url}?${query}`;
  return /^[^?]*\?(.*&)?$/.test(url) ? url + query : `${url}&${query}`;
}

/** The URL as the subscriber rebuilds it from a request: no user, password, default port or fragment. */
export function requestedUrl(url: string, query?: string): string {
  const { origin, pathname } = new URL(url);
  return withQuery(origin + pathname + typedQuery(url), query);
}

export const hostOf = (url: URL) => url.hostname.replace(/^\[|\]$/g, '');

export const portOf = (url: URL) => Number(url.port) || (url.protocol === 'https:' ? 443 : 80);

export function basicAuthorization(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

export function urlAuthorization(url: URL, password = percentDecode(url.password)): string | undefined {
  return url.username || password ? basicAuthorization(percentDecode(url.username), password) : undefined;
}
