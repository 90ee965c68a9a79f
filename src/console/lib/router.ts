import { SharedValue, useShared } from './shared-value.js';

export type Query = Record<string, string | null | undefined>;

/** A path in which each value is one segment, whatever characters it holds. */
export const path = (parts: TemplateStringsArray, ...values: string[]) =>
  String.raw(parts, ...values.map(encodeURIComponent));

export function withQuery(base: string, query: Query): string {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) if (value) search.set(name, value);
  return search.size > 0 ? `${base}?${search}` : base;
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function readRoute() {
  const [, pathname = '/', search] = /^#(\/[^?]*)\??(.*)$/.exec(location.hash) ?? [];
  const [section = '', id] = pathname.slice(1).split('/').map(decode);
  const query: Query = Object.fromEntries(new URLSearchParams(search));
  return { pathname, section, id, query };
}

const route = new SharedValue(readRoute());
addEventListener('hashchange', () => route.set(readRoute()));

export const useRoute = () => useShared(route);

export const navigate = (hash: string) => location.assign(hash);

/** This page with some parameters changed. A cursor holds only for the filters that it came with. */
export function hereWith(changes: Query): string {
  const { pathname, query } = readRoute();
  return withQuery(`#${pathname}`, { ...query, cursor: null, ...changes });
}
