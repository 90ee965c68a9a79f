import { z } from 'zod';
import { parseDuration } from '../../core/duration.js';
import { ALERT_PREFIX, DEFAULT_TENANT, EVENT_LIMITS, OPERATOR_TENANT } from '../../core/event.js';
import { eventNameField, nameField, textField } from '../../core/fields.js';
import { lookup, spanQuery, time, timeInput } from './common.js';
import { deliverySchema } from './deliveries.js';
import { hintField, searchField } from './search.js';

const { deliverAhead, batchEvents } = EVENT_LIMITS;
const RESERVED = 'is reserved for the engine’s own alerts';

const MAX_ATTRIBUTES = 32;

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Passed on as it is. An object schema would copy it, and hide a `__proto__` key from schemas and filters. */
export const jsonObject = z
  .custom<Record<string, unknown>>(isObject, {
    error: ({ input }) => (input === undefined ? 'is required' : 'must be a JSON object'),
  })
  .meta({ type: 'object', additionalProperties: true });

/** Counted first, so that a huge map is not checked entry by entry. */
const attributesField = z.preprocess(
  (attributes: Record<string, string>, context) => {
    if (isObject(attributes) && Object.keys(attributes).length > MAX_ATTRIBUTES) {
      context.addIssue({ code: 'custom', message: `must have at most ${MAX_ATTRIBUTES} entries` });
    }
    return attributes;
  },
  z.record(textField(100).min(1), textField(1000)).meta({ maxProperties: MAX_ATTRIBUTES }),
);

export const newEventSchema = z
  .strictObject({
    type: eventNameField.refine((type) => !type.startsWith(ALERT_PREFIX), RESERVED),
    data: jsonObject.describe('Reaches subscribers byte for byte. At most 1 MiB and 64 levels deep'),
    tenant: nameField.refine((tenant) => tenant !== OPERATOR_TENANT, RESERVED).default(DEFAULT_TENANT),
    id: eventNameField.optional().describe('Publishing the same id and content again stores nothing new'),
    attributes: attributesField.optional(),
    orderingKey: textField(200)
      .min(1)
      .nullish()
      .describe('A webhook gets the events with one key one at a time, in the order accepted'),
    deliverAt: timeInput
      .refine(
        (at) => at.getTime() <= Date.now() + parseDuration(deliverAhead),
        `must be at most ${deliverAhead} ahead`,
      )
      .nullish(),
  })
  .meta({ id: 'NewEvent' });

export const newBatchSchema = z
  .strictObject({ events: z.array(newEventSchema).min(1).max(batchEvents) })
  .meta({ id: 'NewBatch' });

export const publishHeaders = z.looseObject({
  'idempotency-key': z.string().min(1).max(255).optional(),
  traceparent: z.string().optional(),
});

const eventHead = z.object({ id: z.string(), type: z.string(), tenant: z.string(), createdAt: time });

export const receiptSchema = eventHead
  .extend({ deliveries: z.array(deliverySchema.pick({ id: true, webhookId: true, status: true })) })
  .meta({ id: 'Receipt' });

export const batchReceiptSchema = z.object({ data: z.array(receiptSchema) }).meta({ id: 'BatchReceipt' });

export const eventSchema = eventHead
  .extend({
    attributes: z.record(z.string(), z.string()),
    orderingKey: z.string().nullable(),
    deliverAt: time.nullable(),
    hint: hintField,
    erasedAt: time
      .nullable()
      .describe(
        'When its data, attributes and ordering key were erased, on request or by payload retention. They are then empty',
      ),
  })
  .meta({ id: 'Event' });

export const eventDetailSchema = eventSchema
  .extend({ deliveries: z.array(deliverySchema), data: jsonObject.describe('The original bytes') })
  .meta({ id: 'EventDetail' });

export const eventQuery = spanQuery.extend({
  tenant: lookup.optional(),
  type: lookup.optional(),
  search: searchField.optional(),
});
