import { z } from 'zod';
import { KEY_ROLES, ROLES } from '../../core/access.js';
import { durationField, nameField, textField } from '../../core/fields.js';
import { time } from './common.js';

export const tenantChangeSchema = z
  .strictObject({
    name: textField(200).nullish(),
    parent: nameField.nullish(),
  })
  .meta({ id: 'TenantChange' });

export const tenantSchema = z
  .object({ id: z.string(), name: z.string().nullable(), parent: z.string().nullable(), createdAt: time })
  .meta({ id: 'Tenant' });

export const newPortalSessionSchema = z
  .strictObject({ expiresIn: durationField('1s', '30d').default('1h') })
  .meta({ id: 'NewPortalSession' });

export const portalSessionSchema = z
  .object({
    id: z.string().describe('Revoke it as an API key'),
    url: z.string(),
    token: z.string(),
    expiresAt: time,
  })
  .meta({ id: 'PortalSession' });

export const livePortalSessionSchema = portalSessionSchema
  .pick({ id: true, expiresAt: true })
  .extend({ tokenMaskedTail: z.string(), createdAt: time })
  .meta({ id: 'LivePortalSession' });

export const brandSchema = z
  .object({ name: z.string().nullable(), logoUrl: z.string().nullable(), color: z.string().nullable() })
  .meta({ id: 'PortalBrand' });

export const newApiKeySchema = z
  .strictObject({ name: textField(200).min(1), role: z.enum(KEY_ROLES) })
  .meta({ id: 'NewApiKey' });

export const apiKeySchema = z
  .object({
    id: z.string(),
    name: z.string(),
    role: z.enum(ROLES),
    keyMaskedTail: z.string(),
    createdAt: time,
  })
  .meta({ id: 'ApiKey' });

export const apiKeyWithSecretSchema = apiKeySchema
  .extend({ key: z.string().describe('Never shown again') })
  .meta({ id: 'ApiKeyWithSecret' });

export const callerSchema = z
  .object({
    role: z.enum(ROLES),
    tenant: z.string().nullable(),
    expiresAt: time.nullable(),
    tenantName: z.string().nullable(),
    profiles: z
      .array(z.string())
      .nullable()
      .describe('Those that it may choose for a webhook, the default first; null for all'),
  })
  .meta({ id: 'Caller' });
