import { z } from 'zod';
import { textField } from './fields.js';

const filled = (maxLength: number) => textField(maxLength).min(1);

/** Answers show certificates, so a combined file must not carry its key along. */
const certificates = filled(64 * 1024).refine(
  (pem) => !pem.includes('PRIVATE KEY'),
  'must hold only certificates; the key goes in privateKey',
);

const shownTls = {
  certificate: certificates.optional().describe('The client certificate in PEM form, then its chain'),
  ca: certificates.optional().describe('The only authorities trusted for the subscriber, in PEM form'),
};
const privateKey = filled(16 * 1024)
  .optional()
  .describe("The client certificate's key in PEM form, without a passphrase. Never shown again");

const shownOAuth2 = {
  type: z.literal('oauth2'),
  tokenUrl: filled(2048),
  clientId: filled(1024),
  scope: filled(2048).optional(),
  audience: filled(2048).optional(),
  credentialsIn: z
    .enum(['header', 'body'])
    .optional()
    .describe('Where the token request carries the id and secret: a Basic header (the default) or the form'),
  ...shownTls,
};
const shownMtls = { type: z.literal('mtls'), ...shownTls };

export const authSchema = z
  .discriminatedUnion('type', [
    z.strictObject({ ...shownOAuth2, clientSecret: filled(4096).describe('Never shown again'), privateKey }),
    z.strictObject({ ...shownMtls, privateKey }),
  ])
  .superRefine((auth, context) => {
    const refuse = (path: string[], message: string) => context.addIssue({ code: 'custom', path, message });
    if (auth.certificate && !auth.privateKey) refuse(['privateKey'], 'is needed with certificate');
    else if (auth.privateKey && !auth.certificate) refuse(['certificate'], 'is needed with privateKey');
    else if (auth.type === 'mtls' && !auth.certificate && !auth.ca) {
      refuse([], 'needs certificate and privateKey, or ca, or all three');
    }
  });

export type Auth = z.infer<typeof authSchema>;

export const authViewSchema = z.discriminatedUnion('type', [z.object(shownOAuth2), z.object(shownMtls)]);

/** Parsing drops every field that the view does not name. */
export const authView = (auth: Auth) => authViewSchema.parse(auth);
