import { z } from 'zod';
import { durationField } from '../../core/fields.js';
import { lookup, time } from './common.js';

export const statsQuery = z.strictObject({
  span: durationField('1m', '30d').default('24h').describe('How far back to look'),
  tenant: lookup.optional(),
  webhookId: lookup.optional(),
});

const outcomes = z.object({
  succeeded: z.int(),
  failed: z.int(),
  retrying: z.int(),
  pending: z.int(),
  cancelled: z.int(),
});

export const statsSchema = z
  .object({
    since: time.describe('The start of the first bucket'),
    bucketMs: z.int(),
    countedSince: time
      .nullable()
      .describe('Set when the span holds over 100,000 deliveries: only the newest 100,000 are counted'),
    totals: outcomes,
    buckets: z
      .array(outcomes.extend({ start: time }))
      .describe(
        'Oldest first. A delivery counts where it was created, and a held one as pending or retrying',
      ),
    latencyMs: z
      .object({ p50: z.int(), p95: z.int(), p99: z.int() })
      .nullable()
      .describe('From acceptance, or `deliverAt`, to the successful reply'),
    backlog: z
      .object({
        pending: z.int(),
        retrying: z.int(),
        held: z.int(),
        oldestCreatedAt: time.nullable(),
        capped: z.boolean().describe('There are more than were counted'),
      })
      .describe('Unfinished deliveries of any age'),
    failingWebhooks: z
      .array(
        z.object({
          webhookId: z.string(),
          tenant: z.string(),
          failed: z.int(),
          retrying: z.int(),
          total: z.int(),
          lastError: z.string().nullable(),
        }),
      )
      .describe('The ten with the most failed and retrying deliveries'),
  })
  .meta({ id: 'Stats' });
