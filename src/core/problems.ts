/** Every refusal that the API can give. The keys are the stable `code`s. */
export const PROBLEMS = {
  unreadable_request: [400, 'The request cannot be read'],
  invalid_encoding: [400, 'The body is not valid in its encoding'],
  invalid_json: [400, 'The body is not JSON'],
  unauthorized: [401, 'A valid key is needed'],
  forbidden: [403, 'This key may not do that'],
  not_found: [404, 'Not found'],
  method_not_allowed: [405, 'Method not allowed'],
  request_timeout: [408, 'The request came too slowly'],
  idempotency_conflict: [409, 'The id or key was used for other content'],
  webhook_limit: [409, 'Too many active webhooks for an event type'],
  conflict: [409, 'The request conflicts with the current state'],
  too_large: [413, 'Too large'],
  unsupported_media_type: [415, 'Unsupported media type'],
  invalid_request: [422, 'The request is invalid'],
  schema_violation: [422, 'The data does not match the schema of its event type'],
  headers_too_large: [431, 'The headers are too large'],
  internal: [500, 'Internal error'],
  overloaded: [503, 'The server is overloaded'],
  database_unavailable: [503, 'The database is unavailable'],
} as const satisfies Record<string, readonly [status: number, title: string]>;

export type ProblemCode = keyof typeof PROBLEMS;

export interface FieldError {
  /** Dotted, such as `events.3.type`. */
  path: string;
  message: string;
}

export class Problem extends Error {
  constructor(
    readonly code: ProblemCode,
    detail: string,
    readonly errors?: FieldError[],
  ) {
    super(detail);
  }
}

export function invalidFields(errors: FieldError[], code: ProblemCode = 'invalid_request'): Problem {
  const shown = errors.slice(0, 50);
  const detail = shown.slice(0, 3).map(({ path, message }) => (path ? `${path}: ${message}` : message));
  return new Problem(code, detail.join('; '), shown);
}

export const invalidField = (path: string, message: string) => invalidFields([{ path, message }]);

export function found<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Problem('not_found', `There is no such ${what}.`);
  return value;
}
