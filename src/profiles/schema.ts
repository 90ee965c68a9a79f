import { z } from 'zod';
import { textField } from '../core/fields.js';
import { policySchema } from '../core/policy.js';
import { redactPathField } from '../core/redact.js';
import { profileMistakes } from './checks.js';
import { ENCODINGS, type EncodingName } from './encodings.js';

const encodingField = z.enum(Object.keys(ENCODINGS) as EncodingName[]);
const affixField = z
  .string()
  .max(40)
  .regex(/^[\x20-\x7e]*$/, 'must be printable ASCII');
const labelField = z
  .string()
  .regex(/^[A-Za-z][\w-]{0,39}$/, 'must be a letter, then letters, digits, _ or -');
const keyLengthField = z.int().min(1).max(1024);

function boundedRecord<Value extends z.ZodType>(key: z.ZodString, value: Value, most: number) {
  return z
    .record(key, value)
    .refine((record) => Object.keys(record).length <= most, `must have at most ${most} entries`);
}

const signatureSchema = z.strictObject({
  signedText: textField(500).describe('What is signed, such as `{{timestamp}}.{{body}}`'),
  hash: z.enum(['sha1', 'sha256', 'sha512']).default('sha256'),
  encoding: encodingField.default('hex'),
  prefix: affixField.default('').describe('Goes before each HMAC, such as `v1=`'),
  ed25519Prefix: affixField.optional().describe('Allows Ed25519, and goes before each such signature'),
  separator: affixField.min(1).optional().describe('Goes between the signatures during a rotation'),
});

const cipherSchema = z.strictObject({
  algorithm: z.enum(['aes-256-gcm']),
  encoding: encodingField.describe('Of the ciphertext, the IV and the tag'),
  wrappers: boundedRecord(
    labelField,
    z.strictObject({
      contentType: z.string().min(1).max(200),
      body: textField(1000).describe('Text around `{{cipher.text}}`'),
    }),
    8,
  ).describe('The forms of the body that a webhook may choose from'),
  defaultWrapper: labelField,
});

const secretSchema = z.strictObject({
  encoding: z
    .enum(['utf8', 'hex', 'base64'])
    .default('utf8')
    .describe('With `utf8` the key is the whole secret; otherwise it is what follows the prefix, decoded'),
  prefix: affixField.default('').describe('Starts a generated secret'),
  minBytes: keyLengthField.default(1),
  maxBytes: keyLengthField.default(1024),
});

const fieldsSchema = z.strictObject({
  description: textField(1000).default(''),
  envelope: textField(8000).default('{{data}}').describe('The payload: JSON text with placeholders'),
  headers: boundedRecord(z.string().max(100), z.string().max(1000), 32).default({}),
  signatures: boundedRecord(labelField, signatureSchema, 4)
    .default({})
    .describe('Each goes in a header as `{{signature.<name>}}`'),
  cipher: cipherSchema.optional(),
  secret: secretSchema.default(secretSchema.parse({})),
  rotation: z
    .enum(['signWithBoth', 'keepOld'])
    .default('keepOld')
    .describe('Which secrets are used until a rotation’s overlap ends'),
  includeDescendants: z.boolean().default(false).describe('The default for webhooks with this profile'),
  customerData: z
    .array(redactPathField)
    .max(100)
    .default([])
    .describe('The paths that `fields: NON_CUSTOMER_DATA` removes'),
  ...policySchema.shape,
});

export type Profile = z.output<typeof fieldsSchema>;
export type Signature = z.output<typeof signatureSchema>;
export type Cipher = z.output<typeof cipherSchema>;

export const profileSchema = fieldsSchema.superRefine((profile, context) => {
  if (context.issues.length > 0) return;
  for (const mistake of profileMistakes(profile)) context.addIssue({ code: 'custom', ...mistake });
});
