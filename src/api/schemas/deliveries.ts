import { z } from 'zod';
import { DELIVERIES_IN_A_BATCH, DELIVERY_STATUSES, TRIGGERS } from '../../core/delivery.js';
import { ATTEMPT_ERROR_CODES } from '../../core/reply.js';
import { WAIT_REASONS } from '../../core/waiting.js';
import { lookup, spanQuery, time, uuid } from './common.js';
import { hintField, searchField } from './search.js';

const waitSchema = z.object({
  reason: z.enum(WAIT_REASONS),
  message: z.string().describe('The same in words, which complete “Waiting for …”'),
  until: time
    .nullable()
    .describe('For `retry` and `deliver_at`, and for `rate_limit` while the webhook rests'),
  deliveryId: uuid.nullable().describe('For `ordering_key`: the delivery that holds the key'),
});

export const deliverySchema = z
  .object({
    id: uuid,
    eventId: z.string(),
    eventType: z.string(),
    hint: hintField,
    webhookId: z.string(),
    tenant: z.string().describe('The webhook’s tenant'),
    status: z.enum(DELIVERY_STATUSES),
    attemptCount: z.int(),
    nextAttemptAt: time.nullable(),
    waitingFor: waitSchema.nullable().describe('Null once it has ended'),
    lastError: z.string().nullable().describe('Why the latest attempt failed'),
    erased: z
      .boolean()
      .describe('Its event has been erased, so it cannot be sent again and its attempts quote nothing'),
    createdAt: time,
    workflowUrl: z
      .string()
      .nullable()
      .describe('Opens its workflow in the Temporal UI. Null for a portal token'),
    hasWorkflow: z
      .boolean()
      .describe('False while `workflowUrl` may lead to a workflow that has not started'),
  })
  .meta({ id: 'Delivery' });

export const attemptSchema = z
  .object({
    id: uuid,
    number: z.int(),
    trigger: z.enum(TRIGGERS),
    startedAt: time,
    url: z
      .string()
      .nullable()
      .describe('Where it went, without credentials or signatures. Null if not recorded, or erased'),
    durationMs: z.int(),
    requestHeaders: z.record(z.string(), z.string()).describe('With signatures and credentials hidden'),
    responseStatus: z.int().nullable(),
    responseHeaders: z
      .record(z.string(), z.string())
      .describe('`Location` and `Retry-After`, if the reply had them and they were recorded'),
    responseBody: z.string().nullable().describe('The first 8 KiB'),
    error: z.object({ code: z.enum(ATTEMPT_ERROR_CODES), message: z.string() }).nullable(),
  })
  .meta({ id: 'Attempt' });

export const deliveryDetailSchema = deliverySchema
  .extend({ attempts: z.array(attemptSchema).describe('Oldest first') })
  .meta({ id: 'DeliveryDetail' });

export const deliveryQuery = spanQuery.extend({
  status: z.enum(DELIVERY_STATUSES).optional(),
  webhookId: lookup.optional(),
  eventId: lookup.optional().describe('The event’s id, or the `evt_<32 hex>` that a profile derived from it'),
  eventType: lookup.optional(),
  attemptId: uuid.optional(),
  tenant: lookup.optional(),
  search: searchField.optional(),
});

export const deliveryFilters = deliveryQuery.omit({ limit: true, cursor: true });

export const deliveryIdsSchema = z
  .strictObject({ ids: z.array(lookup).min(1).max(DELIVERIES_IN_A_BATCH) })
  .meta({ id: 'DeliveryIds' });

export const deliveryResultSchema = z
  .object({
    id: z.string(),
    outcome: z.enum(['CHANGED', 'UNCHANGED', 'REFUSED']),
    error: z
      .object({ code: z.string(), message: z.string() })
      .optional()
      .describe('Why it was REFUSED: the problem that a request for it alone gets'),
  })
  .meta({ id: 'DeliveryResult' });
