import { z } from 'zod';
import { textField } from '../core/fields.js';
import { policySchema } from '../core/policy.js';
import { redactPathField } from '../core/redact.js';
import { ALGORITHMS, type AlgorithmName } from './algorithms.js';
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

// A new field takes no default, so that the release before can read a stored profile that does not use it.

const fieldListSchema = z.strictObject({
  pair: textField(200).optional().describe('How each field is written: `{{name}}={{value}}` unless set'),
  separator: textField(20).optional().describe('Goes between fields: `&` unless set'),
  sorted: z.boolean().optional().describe('By name, unless false'),
  skipEmpty: z.boolean().optional(),
  except: z.array(textField(200)).max(32).optional().describe('Names to leave out'),
});

const formSchema = z.strictObject({
  nesting: z
    .enum(['json', 'brackets', 'emptyBrackets'])
    .optional()
    .describe('Objects and arrays go as JSON text (the default), as `a[b][0]` or as `a[b][]`'),
  space: z.enum(['+', '%20']).optional().describe('How a space is written: `+` unless set'),
});

const signatureSchema = z.strictObject({
  signedText: textField(2000).describe(
    'What is signed, such as `{{timestamp}}.{{body}}`; for a JWT, its claims',
  ),
  algorithm: z
    .enum(Object.keys(ALGORITHMS) as AlgorithmName[])
    .optional()
    .describe('Fixes the algorithm, in place of `hash` and a webhook’s `signing`'),
  hash: z.enum(['sha1', 'sha256', 'sha512']).default('sha256'),
  encoding: encodingField.default('hex'),
  prefix: affixField.default('').describe('Goes before each signature, such as `v1=`'),
  ed25519Prefix: affixField.optional().describe('Allows Ed25519, and goes before each such signature'),
  separator: affixField.min(1).optional().describe('Goes between the signatures during a rotation'),
  signWith: z
    .enum(['current', 'previous', 'previousOrCurrent'])
    .optional()
    .describe('With `signWithBoth`, the one secret that makes this signature'),
  key: textField(200).optional().describe('Derives the HMAC key, such as `{{secret|sha1}}`'),
  ecdsaFormat: z.enum(['der', 'raw']).optional().describe('`raw` is r followed by s; `der` unless set'),
  fields: fieldListSchema.optional().describe('How `{{fields}}` is written'),
  jwt: z
    .strictObject({ header: boundedRecord(textField(40), textField(200), 8).optional() })
    .optional()
    .describe('Makes the signature a JWT. `header` adds to `alg` and `typ`'),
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
  lenient: z.boolean().optional().describe('A supplied secret may lack the prefix and base64’s padding'),
});

/** The fields and their types. `profileSchema` adds the rules between them. */
export const shapeSchema = z.strictObject({
  description: textField(1000).default(''),
  envelope: textField(8000).default('{{data}}').describe('The payload: JSON text with placeholders'),
  omitsData: z.boolean().optional().describe('Confirms that the envelope holds none of the data'),
  form: formSchema.optional().describe('Sends the envelope as a form'),
  query: boundedRecord(textField(100).min(1), textField(1000), 16)
    .optional()
    .describe('Parameters to add to the URL'),
  headers: boundedRecord(z.string().max(100), z.string().max(1000), 32).default({}),
  signatures: boundedRecord(labelField, signatureSchema, 4)
    .default({})
    .describe('Each goes in a header, the query or the envelope as `{{signature.<name>}}`'),
  unsigned: z.boolean().optional().describe('Confirms that requests carry no signature, cipher or token'),
  sharedKey: z.boolean().optional().describe('One key pair signs for all the webhooks of this profile'),
  cipher: cipherSchema.optional(),
  secret: secretSchema.default(secretSchema.parse({})),
  rotation: z
    .enum(['signWithBoth', 'keepOld'])
    .default('keepOld')
    .describe('Which secrets are used until a rotation’s overlap ends'),
  signatureOrder: z
    .enum(['newFirst', 'oldFirst'])
    .optional()
    .describe('Of the two signatures of `signWithBoth`; `newFirst` unless set'),
  includeDescendants: z.boolean().default(false).describe('The default for webhooks with this profile'),
  customerData: z
    .array(redactPathField)
    .max(100)
    .default([])
    .describe('The paths that `fields: NON_CUSTOMER_DATA` removes'),
  ...policySchema.shape,
});

export type Profile = z.output<typeof shapeSchema>;
export type Signature = z.output<typeof signatureSchema>;
export type Cipher = z.output<typeof cipherSchema>;
export type Form = z.output<typeof formSchema>;
export type FieldList = z.output<typeof fieldListSchema>;
