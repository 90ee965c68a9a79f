import { z } from 'zod';
import { durationField } from './fields.js';

export const timeoutField = durationField('100ms', '2m');
const delaysField = z.array(durationField('0ms', '30d')).max(1000);
const retryCount = z.int().min(0).max(1000);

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
});
export type Schedule = z.output<typeof scheduleSchema>;

/** The part of a profile that says when to try, and what failure does to the webhook. */
export const policySchema = z.strictObject({
  timeout: timeoutField,
  schedule: scheduleSchema,
  honourRetryAfter: z
    .boolean()
    .default(false)
    .describe('`Retry-After` lengthens the next delay, to at most 24h'),
  honourGone: z.boolean().default(false).describe('410 ends the delivery and marks the webhook FAILED'),
  failWebhookWhenExhausted: z.boolean().default(false),
  failWebhookAfter: durationField('1s', '365d')
    .optional()
    .describe('A webhook that has had only failures for this long becomes FAILED'),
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
