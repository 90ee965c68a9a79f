export const ATTEMPT_ERROR_CODES = [
  'http_status',
  'timeout',
  'dns',
  'connection',
  'tls',
  'blocked_address',
  'auth',
] as const;

export interface AttemptError {
  code: (typeof ATTEMPT_ERROR_CODES)[number];
  /** Goes into logs and workflow histories, so it never quotes a body, a header or a URL. */
  message: string;
}

/** What came of one request. A subscriber's failure is a value here, never an exception. */
export interface Reply {
  status: number | null;
  /** The first 8 KiB as storable text. */
  body: string | null;
  retryAfterMs: number | null;
  error: AttemptError | null;
}
