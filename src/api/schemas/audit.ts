import { z } from 'zod';
import { AUDIT_ACTIONS } from '../../core/audit.js';
import { textField } from '../../core/fields.js';
import { lookup, spanQuery, time } from './common.js';

export const reasonField = textField(500)
  .nullish()
  .transform((text) => text?.trim() || undefined)
  .describe('For the audit log, where the webhook’s subscriber can read it too');

/** Not strict: earlier versions took any body here. */
export const pauseSchema = z.object({ reason: reasonField }).meta({ id: 'WebhookPause' }).nullable();

export const auditQuery = spanQuery.extend({
  tenant: lookup.optional(),
  webhookId: lookup.optional(),
  action: z.enum(AUDIT_ACTIONS).optional(),
  subjectId: lookup.optional().describe('The id or name of what was acted on'),
  actorId: lookup.optional().describe('The id of a key or a portal session'),
});

export const auditEntrySchema = z
  .object({
    id: z.string(),
    createdAt: time,
    actor: z.object({
      type: z.string().describe('`key`, `portal` or `engine`'),
      id: z
        .string()
        .nullable()
        .describe('Null for the engine, for HOOKWRIGHT_ADMIN_KEY, and where it is withheld'),
      name: z
        .string()
        .nullable()
        .describe('As it was then. A portal token is told nothing of the operator’s keys'),
      role: z.string().nullable(),
    }),
    action: z.string().describe('Such as `webhook.paused`. Later versions may add others'),
    subject: z.object({
      type: z.string().describe('The action’s first part, such as `webhook`'),
      id: z.string(),
    }),
    tenant: z.string().nullable(),
    webhookId: z.string().nullable(),
    changes: z
      .array(z.object({ field: z.string(), from: z.unknown().optional(), to: z.unknown().optional() }))
      .describe('Without `from` and `to` where the value may be a secret, or has been erased'),
    details: z.record(z.string(), z.unknown()).describe('What else was asked for, such as a recovery’s span'),
    reason: z.string().nullable(),
  })
  .meta({ id: 'AuditEntry' });
