import { z } from 'zod';
import { time, timeInput } from './common.js';

export const newRecoverySchema = z
  .strictObject({
    since: timeInput,
    until: timeInput.optional(),
    missing: z.boolean().default(false).describe('Also send matching events that the webhook never got'),
    retrying: z.boolean().default(false).describe('Also bring the span’s waiting retries forward to now'),
  })
  .meta({ id: 'NewRecovery' });

export const recoverySchema = z
  .object({
    id: z.string(),
    webhookId: z.string(),
    status: z.enum(['RUNNING', 'COMPLETED', 'CANCELLED']),
    since: time,
    until: time,
    missing: z.boolean(),
    retrying: z.boolean(),
    total: z.int(),
    done: z.int().describe('Deliveries that have had their attempt'),
    undelivered: z
      .object({
        failed: z.int().describe('In the span'),
        retrying: z.int(),
        held: z.int(),
        pending: z.int(),
      })
      .nullable()
      .describe('The webhook’s deliveries that have still not arrived, by status. Null while it is RUNNING'),
    createdAt: time,
    workflowUrl: z.string().nullable(),
  })
  .meta({ id: 'Recovery' });
