import { z } from 'zod';
import { WEBHOOK_STATUSES, WEBHOOKS_IN_A_BATCH } from '../../core/webhook.js';
import { reasonField } from './audit.js';
import { lookup } from './common.js';
import { newWebhookSchema } from './webhooks.js';

const errors = z
  .array(z.object({ path: z.string(), message: z.string() }))
  .optional()
  .describe('Why it was REFUSED');

const reservation = z.object({
  id: lookup,
  tenant: lookup,
  profile: lookup,
  events: z.array(lookup).max(500),
});

export const importRowSchema = newWebhookSchema.extend({
  id: z
    .string()
    .regex(
      /^wh_[\da-f]{32}$/,
      'must be an id that Hookwright gave, wh_…; an id of your own goes in externalId',
    )
    .optional(),
  status: z.enum(WEBHOOK_STATUSES).optional(),
});

export const importSchema = z
  .strictObject({
    webhooks: z
      .array(z.unknown())
      .min(1)
      .max(WEBHOOKS_IN_A_BATCH)
      .describe('Each is a NewWebhook, which may also have the `id` of an export. Each is checked by itself'),
    dryRun: z.boolean().default(false),
    update: z.boolean().default(false).describe('Change the webhooks that differ from their rows'),
    reservations: z
      .array(reservation)
      .max(5000)
      .default([])
      .describe('For a dry run in several requests: those that the earlier answers gave for these tenants'),
  })
  .meta({ id: 'WebhookImport' });

export const importResultSchema = z
  .object({
    outcome: z.enum(['CREATED', 'UPDATED', 'UNCHANGED', 'REFUSED']),
    id: z.string().optional(),
    changed: z.array(z.string()).optional().describe('The fields that were UPDATED'),
    kept: z
      .array(z.string())
      .optional()
      .describe('The fields that differ from the row and were left as they are'),
    secret: z.string().optional().describe('When it was generated. The same row gets it again for 24 hours'),
    publicKeyPem: z.string().optional().describe('When a key pair was generated'),
    reservation: reservation
      .optional()
      .describe('In a dry run, what it would count towards its profile’s limit'),
    errors,
  })
  .meta({ id: 'WebhookImportResult' });

export const webhookIdsSchema = z
  .strictObject({ ids: z.array(lookup).min(1).max(WEBHOOKS_IN_A_BATCH) })
  .meta({ id: 'WebhookIds' });

export const bulkPauseSchema = webhookIdsSchema.extend({ reason: reasonField }).meta({ id: 'BulkPause' });

export const statusResultSchema = z
  .object({ id: z.string(), outcome: z.enum(['CHANGED', 'UNCHANGED', 'REFUSED']), errors })
  .meta({ id: 'WebhookStatusResult' });
