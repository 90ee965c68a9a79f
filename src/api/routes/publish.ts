import type { FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { EVENT_LIMITS } from '../../core/event.js';
import { invalidFields, Problem } from '../../core/problems.js';
import { arrayItems } from '../../core/raw-json.js';
import type { Draft, Receipt } from '../../routing/publisher.js';
import { PUBLISHERS } from '../auth.js';
import { memberSpan } from '../body.js';
import type { Routes } from '../context.js';
import { distinctMembers } from '../members.js';
import {
  batchReceiptSchema,
  newBatchSchema,
  newEventSchema,
  publishHeaders,
  receiptSchema,
} from '../schemas/events.js';

/** Room for the largest `data` in UTF-16, and the fields around it. */
const EVENT_BODY_BYTES = 2 * EVENT_LIMITS.dataBytes + 256 * 1024;
const TRACEPARENT = /^[\da-f]{2}-[\da-f]{32}-[\da-f]{16}-[\da-f]{2}$/;
const REPEATED = 'Seen before with the same content, so nothing new was stored';

/** Takes `data` from the text of the event that starts at `start`, not from what was parsed. */
function draftOf(event: z.output<typeof newEventSchema>, text: string, start: number, path = ''): Draft {
  const members = distinctMembers(text, start, path);
  const span = members.find(({ key }) => key === 'data');
  const attributesSpan = event.attributes && members.find(({ key }) => key === 'attributes');
  if (attributesSpan) distinctMembers(text, attributesSpan.start, `${path}attributes.`);
  const data = text.slice(span?.start, span?.end);
  if (data.length * 3 > EVENT_LIMITS.dataBytes && Buffer.byteLength(data) > EVENT_LIMITS.dataBytes) {
    throw invalidFields([{ path: `${path}data`, message: 'must be at most 1 MiB' }], 'too_large');
  }
  const { id, type, tenant, attributes = {}, orderingKey = null, deliverAt = null } = event;
  return { id, type, tenant, attributes, orderingKey, deliverAt, data, parsed: event.data };
}

function headersOf({ headers }: { headers: z.output<typeof publishHeaders> }) {
  const traceparent = TRACEPARENT.exec(headers.traceparent ?? '')?.[0];
  return { idempotencyKey: headers['idempotency-key'], traceparent };
}

function receiptView({ event: { id, type, tenant, createdAt }, deliveries }: Receipt) {
  return { id, type, tenant, createdAt: createdAt.toISOString(), deliveries };
}

const statusOf = (receipts: Receipt[]) => (receipts.some(({ isNew }) => isNew) ? 202 : 200);

/** Before each event is validated, which for a huge list would be work for nothing. */
async function refuseLongBatch({ body }: FastifyRequest): Promise<void> {
  const events = (body as { events?: unknown } | null)?.events;
  if (!Array.isArray(events) || events.length <= EVENT_LIMITS.batchEvents) return;
  const message = `must have at most ${EVENT_LIMITS.batchEvents} events`;
  throw new Problem('too_large', `A batch ${message}.`, [{ path: 'events', message }]);
}

export const publishRoutes: Routes = async (app, { publisher }) => {
  const tags = ['Events'];
  // Receipts are built field by field here, and checking them again would cost as much as storing them.
  app.setSerializerCompiler(() => JSON.stringify);

  app.post(
    '/v1/events',
    {
      config: { ...PUBLISHERS, envelopeDepth: 1 },
      bodyLimit: EVENT_BODY_BYTES,
      schema: {
        tags,
        operationId: 'publishEvent',
        summary: 'Publish an event',
        headers: publishHeaders,
        body: newEventSchema,
        response: { 202: receiptSchema.describe('Committed'), 200: receiptSchema.describe(REPEATED) },
      },
    },
    async (request, reply) => {
      const drafts = [draftOf(request.body, request.bodyText, 0)];
      const receipts = await publisher.publish({ drafts, isBatch: false, ...headersOf(request) });
      reply.code(statusOf(receipts));
      return receipts.map(receiptView)[0];
    },
  );

  app.post(
    '/v1/events/batches',
    {
      config: { ...PUBLISHERS, envelopeDepth: 3 },
      bodyLimit: EVENT_LIMITS.batchBytes,
      preValidation: refuseLongBatch,
      schema: {
        tags,
        operationId: 'publishBatch',
        summary: 'Publish up to 1,000 events, all or none',
        headers: publishHeaders,
        body: newBatchSchema,
        response: {
          202: batchReceiptSchema.describe('Committed'),
          200: batchReceiptSchema.describe(REPEATED),
        },
      },
    },
    async (request, reply) => {
      const text = request.bodyText;
      const spans = arrayItems(text, memberSpan(text, 0, 'events')?.start);
      const drafts = request.body.events.map((event, index) =>
        draftOf(event, text, spans[index]?.start ?? 0, `events.${index}.`),
      );
      const receipts = await publisher.publish({ drafts, isBatch: true, ...headersOf(request) });
      reply.code(statusOf(receipts));
      return { data: receipts.map(receiptView) };
    },
  );
};
