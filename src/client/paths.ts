import { BadArgument } from './error.js';

/** A path under /v1 in which each value stays one segment. */
export function v1(parts: TemplateStringsArray, ...values: string[]): string {
  const segments = values.map((value) => {
    // A URL resolves these to another route, however they are escaped.
    if (/^\.{0,2}$/.test(value ?? ''))
      throw new BadArgument(`${JSON.stringify(value)} cannot be an id or a name.`);
    return encodeURIComponent(value);
  });
  return `/v1${String.raw(parts, ...segments)}`;
}

export function withQuery(path: string, query: object): string {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    if (value === undefined || value === null) continue;
    parameters.set(name, value instanceof Date ? value.toISOString() : String(value));
  }
  return parameters.size > 0 ? `${path}?${parameters}` : path;
}
