import { z } from 'zod';
import { profileSchema } from '../../profiles/schema.js';

const IGNORED = 'Ignored, so that an answer can be sent back as it is';

const warningsField = z.array(z.object({ path: z.string(), message: z.string() }));

export const profileChangeSchema = profileSchema
  .safeExtend({
    privateKey: z
      .string()
      .max(8192)
      .optional()
      .describe(
        'For `sharedKey`, in PEM. Without it the profile keeps its key, or gets a new one. Never shown',
      ),
    name: z.string().optional().describe(IGNORED),
    builtin: z.boolean().optional().describe(IGNORED),
    publicKeyPem: z.string().nullish().describe(IGNORED),
    warnings: warningsField.optional().describe(IGNORED),
  })
  .meta({ id: 'ProfileChange' });

export const namedProfileSchema = z
  .object({
    name: z.string(),
    builtin: z.boolean(),
    ...profileSchema.shape,
    publicKeyPem: z.string().optional().describe('With `sharedKey`: what every subscriber verifies with'),
    warnings: warningsField.describe('What is allowed, but is more often a slip than a choice'),
  })
  .meta({ id: 'Profile' });
