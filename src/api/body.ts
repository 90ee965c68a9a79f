import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { decodeText } from '../core/decode-text.js';
import { messageOf } from '../core/errors.js';
import { EVENT_LIMITS } from '../core/event.js';
import { invalidField, Problem } from '../core/problems.js';
import { nestingDepth } from '../core/raw-json.js';
import type { Ticket } from './admission.js';
import { checkAllMembers, distinctMembers } from './members.js';
import { memoryToParse, readBody } from './read-body.js';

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
  app.addContentTypeParser('*', async (request: FastifyRequest) => {
    if (!request.ticket) return undefined;
    const bytes = await readBody(request, request.ticket);
    return bytes.length === 0 ? undefined : parse(request, request.ticket, bytes);
  });
  app.addHook('preValidation', (request, _reply, done) => {
    if (request.body === undefined) request.body = {};
    done();
  });
}

function parse(request: FastifyRequest, ticket: Ticket, bytes: Buffer): unknown {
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
    const message = `must be at most ${EVENT_LIMITS.dataDepth} levels deep`;
    throw envelopeDepth ? invalidField('data', message) : invalidField('', `The body’s fields ${message}`);
  }
  ticket.reserve(memoryToParse(text));
  const body = parseJson(text);
  if (!envelopeDepth) checkAllMembers(text);
  request.bodyText = text;
  return body;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Problem('invalid_json', `The body is not JSON: ${faultIn(text, messageOf(error))}.`);
  }
}

/** The parser's own message may quote the body, which must not come back in an error. */
function faultIn(text: string, message: string): string {
  const located = /^([^"]*?)(?: in JSON)? at position (\d+)/.exec(message);
  if (located) return `${located[1]} at ${placeIn(text, Number(located[2]))}`;
  const fault = /^Unexpected (token '.'|end)/su.exec(message)?.[1];
  if (!fault) return 'it cannot be parsed';
  // Instead of a position, it quotes from ten characters before the token, unless that is near the start.
  const quote = /, \.\.\."(.*)"(?:\.\.\.)? is not valid JSON$/s.exec(message)?.[1];
  return `unexpected ${fault}${quote ? ` at ${placeIn(text, text.indexOf(quote) + 10)}` : ''}`;
}

function placeIn(text: string, position: number): string {
  let line = 1;
  for (let at = text.indexOf('\n'); at !== -1 && at < position; at = text.indexOf('\n', at + 1)) line++;
  return `line ${line}, column ${position - text.lastIndexOf('\n', position - 1)}`;
}

/** Where a member's value is in the text. */
export const memberSpan = (text: string, start: number, name: string) =>
  distinctMembers(text, start).find(({ key }) => key === name);

/** The object as JSON, with one more member whose value is JSON text already. */
export const withRawMember = (object: object, name: string, raw: string) =>
  `${JSON.stringify(object).slice(0, -1)},${JSON.stringify(name)}:${raw}}`;

export const sendJsonText = (reply: FastifyReply, text: string) => reply.type('application/json').send(text);
