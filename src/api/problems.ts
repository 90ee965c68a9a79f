import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyError, FastifyReply, FastifyRequest, FastifySchemaCompiler } from 'fastify';
import type { z } from 'zod';
import { codeOf } from '../core/errors.js';
import { type FieldError, invalidFields, PROBLEMS, Problem } from '../core/problems.js';
import { DatabaseUnavailable } from '../store/postgres/database.js';

const CONTENT_TYPE = 'application/problem+json';

function bodyOf({ code, message, errors }: Problem) {
  const [status, title] = PROBLEMS[code];
  return { type: `urn:hookwright:problem:${code}`, title, status, code, detail: message, errors };
}

function fieldErrorsOf(issue: z.core.$ZodIssue): FieldError[] {
  const at = (...more: string[]) =>
    [...issue.path.map(String), ...more].map((part) => part.slice(0, 100)).join('.');
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.slice(0, 50).map((key) => ({ path: at(key), message: 'is not a known field' }));
  }
  if (issue.code === 'invalid_key')
    return [{ path: at(), message: `is not a valid name: ${issue.issues[0]?.message}` }];
  const isMissing = issue.code === 'invalid_type' && issue.input === undefined;
  return [{ path: at(), message: isMissing ? 'is required' : issue.message }];
}

/** An id that cannot exist is not found, unless the request would create it. */
export const validateWithZod: FastifySchemaCompiler<z.ZodType> =
  ({ schema, httpPart, method }) =>
  (input) => {
    const result = schema.safeParse(input, { reportInput: true });
    if (result.success) return { value: result.data };
    if (httpPart === 'params' && method !== 'PUT')
      return { error: new Problem('not_found', 'No such id exists.') };
    return { error: invalidFields(result.error.issues.slice(0, 50).flatMap(fieldErrorsOf)) };
  };

function problemOf(error: FastifyError, request: FastifyRequest): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof DatabaseUnavailable) {
    return new Problem(
      'database_unavailable',
      'The database cannot be used now, and /readyz says why. Send the request again shortly.',
    );
  }
  // Its own message quotes the URL, query included.
  if (error.code === 'FST_ERR_BAD_URL') {
    return new Problem('unreadable_request', 'The path is not valid: check its percent-encoding.');
  }
  switch (error.statusCode) {
    case 415:
      return new Problem(
        'unsupported_media_type',
        'Send JSON with the header "Content-Type: application/json".',
      );
    case 404:
    case 414:
      return new Problem('not_found', 'There is nothing at this path.');
  }
  if (error.statusCode && error.statusCode < 500) return new Problem('unreadable_request', error.message);
  request.log.error({ err: error, route: request.routeOptions.url }, 'A request failed');
  return new Problem(
    'internal',
    'The request failed because of a fault in the server. Its log has the cause.',
  );
}

export function answerError(error: FastifyError, request: FastifyRequest, reply: FastifyReply): void {
  const body = bodyOf(problemOf(error, request));
  if (body.status === 503) reply.header('retry-after', '1');
  // Closing on a client that is still sending would reset it before it read this. The rest is discarded instead.
  if (body.status === 413 || body.code === 'overloaded') reply.removeHeader('connection');
  if (body.status === 401) reply.header('www-authenticate', 'Bearer');
  // As a buffer, so that no charset is added to the type.
  reply
    .code(body.status)
    .type(CONTENT_TYPE)
    .send(Buffer.from(JSON.stringify(body)));
}

export function answerUnknownRoute(request: FastifyRequest, reply: FastifyReply): never {
  const url = request.url.split('?')[0] ?? '';
  const methods = (['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const).filter((method) =>
    request.server.findRoute({ method, url }),
  );
  if (methods.length === 0 || methods.some((method) => method === request.method)) {
    throw new Problem('not_found', 'There is nothing at this path. /docs lists the routes.');
  }
  reply.header('allow', methods.join(', '));
  throw new Problem('method_not_allowed', `This path takes ${methods.join(', ')}.`);
}

const SOCKET_PROBLEMS: Record<string, Problem> = {
  ERR_HTTP_REQUEST_TIMEOUT: new Problem('request_timeout', 'The request did not arrive in time.'),
  HPE_HEADER_OVERFLOW: new Problem('headers_too_large', 'The headers may be 16 KiB in all.'),
};

/** For what never became a request. */
export function answerSocketError(error: Error, socket: Socket): void {
  if (socket.writable) {
    const problem =
      SOCKET_PROBLEMS[codeOf(error) ?? ''] ?? new Problem('unreadable_request', 'This is not valid HTTP.');
    const body = bodyOf(problem);
    const text = JSON.stringify(body);
    socket.write(
      `HTTP/1.1 ${body.status} ${STATUS_CODES[body.status]}\r\nConnection: close\r\n` +
        `Content-Type: ${CONTENT_TYPE}\r\nContent-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`,
    );
  }
  socket.destroy();
}
