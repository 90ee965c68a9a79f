import { z } from 'zod';
import { durationField, textField } from './fields.js';
import { boundsOf, STATUS_SPAN } from './statuses.js';
import { testDataField } from './test-data.js';

export const timeoutField = durationField('100ms', '2m');
const delaysField = z.array(durationField('0ms', '30d')).max(1000);
const retryCount = z.int().min(0).max(1000);

const STATUS_HINT = 'must be a status from 200 to 599, a class such as "4xx" or a range such as "400-407"';
const statusesField = z
  .array(
    z.union(
      [
        z.int().min(200, STATUS_HINT).max(599, STATUS_HINT),
        z
          .string()
          .regex(STATUS_SPAN, { error: STATUS_HINT, abort: true })
          .refine((span) => boundsOf(span)[0] <= boundsOf(span)[1], 'must give its lower status first'),
      ],
      STATUS_HINT,
    ),
  )
  .max(100);

const scheduleSchema = z.strictObject({
  delays: delaysField.describe('The wait after each failed attempt'),
  beyond: z
    .enum(['repeat', 'double'])
    .default('repeat')
    .describe('How the last delay goes on when `giveUpAfter` or a webhook’s `maxRetries` asks for more'),
  giveUpAfter: durationField('1s', '365d')
    .optional()
    .describe('Keep retrying past `delays`, but start no attempt later than this after the first'),
  jitter: z.number().min(0).max(1).default(0).describe('0.1 varies each delay by ±10%'),
  measuredFrom: z
    .enum(['end', 'start'])
    .optional()
    .describe(
      'Whether a delay runs from the end of the failed attempt, as it does unless set, or from its start',
    ),
});
export type Schedule = z.output<typeof scheduleSchema>;

/**
 * The part of a profile that says when to try, how replies are judged, and what failure does to the webhook.
 * A new field takes no default, so that the release before can read a stored profile that does not use it.
 */
export const policySchema = z.strictObject({
  timeout: timeoutField,
  schedule: scheduleSchema,
  successStatuses: statusesField
    .min(1, 'must name a status, or nothing could succeed')
    .optional()
    .describe('The statuses that succeed, in place of every 2xx'),
  successText: textField(200)
    .min(1)
    .refine((text) => !/[^\P{Cc}\t\n\r]/u.test(text), 'must not hold a control character')
    .optional()
    .describe('A reply succeeds only if the first 8 KiB of its body hold this text'),
  stopStatuses: statusesField
    .optional()
    .describe('A failure with one of these statuses ends the delivery, and is not retried'),
  honourRetryAfter: z
    .boolean()
    .default(false)
    .describe(
      '`Retry-After` lengthens the next delay, to at most 24h. With a 429 or 503 it rests the webhook',
    ),
  honourGone: z.boolean().default(false).describe('410 ends the delivery and marks the webhook FAILED'),
  failWebhookWhenExhausted: z.boolean().default(false),
  failWebhookAfter: durationField('1s', '365d')
    .optional()
    .describe('A webhook becomes FAILED after only failures for this long, with no quiet gap of half that'),
  failWebhookAfterFailures: z
    .int()
    .min(1)
    .max(1_000_000)
    .optional()
    .describe('A webhook becomes FAILED when this many attempts in a row have failed'),
  testData: testDataField.optional(),
  limits: z
    .strictObject({
      maxRetries: retryCount.optional().describe('The most retries that a webhook may ask for'),
      activePerEventType: z
        .int()
        .min(1)
        .max(10_000)
        .optional()
        .describe('Active webhooks with this profile that a tenant may have for any one event type'),
    })
    .default({}),
});
export type Policy = z.output<typeof policySchema>;

export const retryOverrideSchema = z
  .strictObject({ delays: delaysField.optional(), maxRetries: retryCount.optional() })
  .refine(
    ({ delays, maxRetries }) => (delays === undefined) !== (maxRetries === undefined),
    'takes either delays or maxRetries',
  );
export type RetryOverride = z.output<typeof retryOverrideSchema>;
