import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { decodeText } from '../core/decode-text.js';
import { messageOf } from '../core/errors.js';
import { EVENT_LIMITS } from '../core/event.js';
import { invalidField, Problem } from '../core/problems.js';
import { nestingDepth, objectMembers } from '../core/raw-json.js';

/** Besides JSON's own types, those that curl, fetch and PowerShell put on a body by themselves. */
const READ_AS_JSON =
  /^(application\/([\w.-]+\+)?json|application\/x-www-form-urlencoded|text\/(plain|json))\s*(;|$)/i;

/** Reads every body as JSON, and keeps its text. */
export function readBodies(app: FastifyInstance): void {
  app.decorateRequest('bodyText', '');
  app.addHook('onRequest', (request, _reply, done) => {
    const { headers } = request;
    if (!headers['transfer-encoding'] && !Number(headers['content-length'])) delete headers['content-type'];
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, async (request: FastifyRequest, bytes: Buffer) =>
    bytes.length === 0 || request.is404 ? undefined : parse(request, bytes),
  );
  app.addHook('preValidation', (request, _reply, done) => {
    if (request.body === undefined) request.body = {};
    done();
  });
}

function parse(request: FastifyRequest, bytes: Buffer): unknown {
  const { 'content-type': type = 'application/json', 'content-encoding': compression } = request.headers;
  if (!READ_AS_JSON.test(type)) {
    throw new Problem(
      'unsupported_media_type',
      'Send JSON with the header "Content-Type: application/json".',
    );
  }
  if (compression && compression !== 'identity') {
    throw new Problem('unsupported_media_type', 'Send the body uncompressed, without Content-Encoding.');
  }
  const text = decodeText(bytes, /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(type)?.[1]);
  const { envelopeDepth } = request.routeOptions.config;
  if (nestingDepth(text) > EVENT_LIMITS.dataDepth + (envelopeDepth ?? 1)) {
    throw invalidField(envelopeDepth ? 'data' : '', `must be at most ${EVENT_LIMITS.dataDepth} levels deep`);
  }
  request.bodyText = text;
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Problem('invalid_json', `The body is not JSON: ${faultIn(text, messageOf(error))}.`);
  }
}

/** The parser's own message may quote the body, which must not come back in an error. */
function faultIn(text: string, message: string): string {
  const located = /^([^"]*?)(?: in JSON)? at position (\d+)/.exec(message);
  if (!located)
    return /^Unexpected (token '.'|end)/su.exec(message)?.[0].toLowerCase() ?? 'it cannot be parsed';
  const before = text.slice(0, Number(located[2]));
  const column = before.length - before.lastIndexOf('\n');
  return `${located[1]} at line ${before.split('\n').length}, column ${column}`;
}

/** Where a member's value is in the text. A repeated member is refused: parsers differ on which one counts. */
export function memberSpan(text: string, start: number, name: string, path = '') {
  const members = objectMembers(text, start);
  const repeated = members.find(({ key }, index) => members.findIndex((other) => other.key === key) < index);
  if (repeated) throw invalidField(path + repeated.key, 'appears more than once');
  return members.find(({ key }) => key === name);
}

/** The object as JSON, with one more member whose value is JSON text already. */
export const withRawMember = (object: object, name: string, raw: string) =>
  `${JSON.stringify(object).slice(0, -1)},${JSON.stringify(name)}:${raw}}`;

export const sendJsonText = (reply: FastifyReply, text: string) => reply.type('application/json').send(text);
