import { codeOf } from '../core/errors.js';
import type { AttemptError } from '../core/reply.js';

/** A failure whose message was written here, and so is safe to record. */
export class SendFailure extends Error {
  constructor(
    readonly kind: AttemptError['code'],
    message: string,
  ) {
    super(message);
  }
}

const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'The connection was refused',
  ECONNRESET: 'The connection was reset',
  EPIPE: 'The connection was closed while the request was being sent',
  EHOSTUNREACH: 'The host is unreachable',
  ENETUNREACH: 'The network is unreachable',
  ETIMEDOUT: 'The host does not respond',
  UND_ERR_SOCKET: 'The connection was closed without a usable answer',
  UND_ERR_HEADERS_OVERFLOW: 'The headers of the answer are too large',
  UND_ERR_INVALID_ARG: 'The request has a header that cannot be sent',
  UND_ERR_DESTROYED: 'The sender was shut down',
  CERT_HAS_EXPIRED: 'The certificate has expired',
  CERT_NOT_YET_VALID: 'The certificate is not valid yet',
  DEPTH_ZERO_SELF_SIGNED_CERT: 'The certificate is self-signed',
  SELF_SIGNED_CERT_IN_CHAIN: 'The certificate comes from an unknown authority',
  UNABLE_TO_VERIFY_LEAF_SIGNATURE:
    'The certificate comes from an unknown authority, or its chain is incomplete',
  ERR_TLS_CERT_ALTNAME_INVALID: 'The certificate is for another host',
  ERR_SSL_WRONG_VERSION_NUMBER: 'The port does not speak TLS',
  ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED: 'The server requires a client certificate',
};

export const isTlsError = (error: unknown) => /^ERR_(SSL|TLS)_/.test(codeOf(error) ?? '');

/** Keeps only an error's code, since the messages of libraries may quote what was sent. */
export function failureOf(error: unknown, kind?: 'tls'): SendFailure {
  if (error instanceof SendFailure) return error;
  if (error instanceof Error && error.name === 'HTTPParserError') {
    return new SendFailure('connection', 'The answer is not valid HTTP');
  }
  const code = codeOf(error) ?? 'unknown cause';
  // Under TLS 1.3 a refused client certificate shows only after the handshake.
  const isTls = kind === 'tls' || isTlsError(error);
  const cause = CAUSES[code] ?? (isTls ? 'The TLS handshake failed' : 'The connection failed');
  return new SendFailure(isTls ? 'tls' : 'connection', `${cause} (${code})`);
}
