import { z } from 'zod';
import { nameField } from '../../core/fields.js';
import { NO_DELIVERY_REASONS } from '../../core/no-delivery.js';
import { lookup, pageQuery } from './common.js';
import { deliverySchema } from './deliveries.js';

export const eventWebhookSchema = z
  .object({
    webhookId: z.string(),
    tenant: z.string().describe('The webhook’s tenant'),
    url: z.string(),
    description: z.string().nullable(),
    deleted: z.boolean(),
    delivery: deliverySchema.nullable(),
    noDelivery: z
      .object({
        reason: z.enum(NO_DELIVERY_REASONS).describe('With `changed`, the reason is no longer certain'),
        message: z.string(),
        recoverable: z.boolean().describe('Whether the webhook’s present settings take the event'),
      })
      .nullable()
      .describe('Why `delivery` is null'),
  })
  .meta({ id: 'EventWebhook' });

export const eventWebhookQuery = pageQuery.extend({ webhookId: lookup.optional() });

export const eventRecoverySchema = z.strictObject({ webhookId: nameField }).meta({ id: 'EventRecovery' });
