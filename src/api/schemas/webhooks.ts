import { z } from 'zod';
import { authSchema, authViewSchema } from '../../core/auth.js';
import { DELIVERY_STATUSES } from '../../core/delivery.js';
import { durationField, nameField, textField } from '../../core/fields.js';
import { filterSchema } from '../../core/filter.js';
import { typePatternField } from '../../core/matching.js';
import { retryOverrideSchema, timeoutField } from '../../core/policy.js';
import { redactPathField } from '../../core/redact.js';
import { WEBHOOK_HEALTHS, WEBHOOK_STATUSES } from '../../core/webhook.js';
import { lookup, pageQuery, time } from './common.js';
import { lockFields } from './locks.js';

const secretField = z.string().min(1).max(8000).describe('For a key pair, the private key');

const METADATA_NAMES = 50;

const externalIdField = textField(255)
  .min(1)
  .refine(
    (text) => !/\p{Cc}|^\s|\s$/u.test(text),
    'must not hold control characters, or start or end with a space',
  );

const metadataField = z
  .record(z.string().regex(/^[\w-]{1,64}$/, 'must be 1 to 64 letters, digits, _ or -'), textField(500))
  .refine(
    (values) => Object.keys(values).length <= METADATA_NAMES,
    `must have at most ${METADATA_NAMES} names`,
  );

/** Each is shown as it was given. Null takes an override away. */
const settings = {
  url: z.string().max(4096).describe('`https`, unless its address is in an allowed network'),
  events: z.array(typePatternField).min(1).max(500).describe('Types, prefixes such as `order.*`, or `*`'),
  profile: nameField,
  externalId: externalIdField
    .nullable()
    .describe('Your own id for it, unique in its tenant. A portal token cannot set it'),
  metadata: metadataField.describe(
    'Your own strings by name, replaced as a whole. A portal token reads them, and cannot set them',
  ),
  description: textField(1000).nullable(),
  timeout: timeoutField.nullable(),
  retry: retryOverrideSchema.nullable(),
  wrapper: textField(40).nullable(),
  fields: z.enum(['ALL', 'NON_CUSTOMER_DATA']),
  redact: z.array(redactPathField).max(200).describe('Paths to remove from `data`'),
  signing: z
    .enum(['hmac', 'ed25519'])
    .describe('A choice where the profile leaves one. `algorithm` says what is used'),
  includeDescendants: z.boolean(),
  digestEmails: z.array(z.email('must be an email address').max(254)).max(20),
  headers: z.record(z.string(), z.string()).describe('Added to every request. Values are shown as `***`'),
  maxConcurrency: z.int().min(1).max(1000).describe('Requests in flight'),
  rateLimit: z.number().min(0.001).max(100_000).nullable().describe('Requests a second'),
  filter: filterSchema.nullable(),
};

export const webhookChangeSchema = z
  .strictObject({ ...settings, secret: secretField, auth: authSchema.nullable() })
  .partial()
  .meta({ id: 'WebhookChange' });

export const newWebhookSchema = webhookChangeSchema
  .extend({
    url: settings.url,
    tenant: nameField.optional(),
    status: z.enum(['ACTIVE', 'PAUSED']).optional().describe('`PAUSED` holds its deliveries from the start'),
  })
  .meta({ id: 'NewWebhook' });

export const creationHeaders = z.looseObject({
  'idempotency-key': z
    .string()
    .min(1)
    .max(255)
    .optional()
    .describe('For 24 hours, a repeat gets the same webhook and secret'),
});

export const webhookSchema = z
  .object({
    id: z.string(),
    tenant: z.string(),
    status: z.enum(WEBHOOK_STATUSES),
    statusReason: z.string().nullable().describe('Why it is FAILED'),
    ...settings,
    redact: z.array(z.string()),
    auth: authViewSchema.nullable(),
    secretMaskedTail: z.string(),
    previousSecretExpiresAt: time.nullable().describe('The end of a rotation’s overlap'),
    algorithm: z
      .string()
      .nullable()
      .describe('What it is signed with, such as `hmac-sha256` or `rsa-sha256`'),
    usesSecret: z.boolean().describe('False if its profile is unsigned, or signs with a shared key alone'),
    publicKey: z.string().nullable().describe('With Ed25519'),
    publicKeyHex: z.string().nullable().describe('With Ed25519'),
    publicKeyPem: z.string().nullable().describe('With any key pair, its own or its profile’s'),
    previousPublicKeyPem: z.string().nullable().describe('During a rotation’s overlap'),
    ...lockFields,
    lastDeliveryStatus: z.enum(DELIVERY_STATUSES).nullable(),
    health: z
      .enum(WEBHOOK_HEALTHS)
      .describe('How its latest attempt went, leaving out tests and requests that could not be rendered'),
    failingSince: time.nullable().describe('While it is FAILING, the first failure since its last success'),
    lastError: z.string().nullable().describe('While it is FAILING, why its latest attempt failed'),
    lastErrorAt: time.nullable().describe('When that attempt began'),
    restingUntil: time
      .nullable()
      .describe('After a 429 or 503 with `Retry-After`, only resends and tests go out until then'),
    createdAt: time,
    updatedAt: time.describe('The last change to its settings, secret or status'),
  })
  .meta({ id: 'Webhook' });

export const webhookWithSecretSchema = webhookSchema
  .extend({
    secret: z.string().describe('Never shown again. `***` for a private key that a portal token may not see'),
  })
  .meta({ id: 'WebhookWithSecret' });

export const webhookQuery = pageQuery.extend({
  tenant: lookup.optional(),
  status: z.enum(WEBHOOK_STATUSES).optional(),
  profile: lookup.optional(),
  externalId: textField(255).optional(),
  health: z.enum(WEBHOOK_HEALTHS).optional(),
  search: textField(4096).optional().describe('Part of the URL, description or id, in any case'),
});

export const rotationSchema = z
  .strictObject({
    secret: secretField.optional(),
    overlap: durationField('0s', '30d').optional(),
  })
  .meta({ id: 'SecretRotation' });
