import { z } from 'zod';
import { profileSchema } from '../../profiles/schema.js';

const IGNORED = 'Ignored, so that an answer can be sent back as it is';

export const profileChangeSchema = profileSchema.safeExtend({
  name: z.string().optional().describe(IGNORED),
  builtin: z.boolean().optional().describe(IGNORED),
});

export const namedProfileSchema = z
  .object({ name: z.string(), builtin: z.boolean(), ...profileSchema.shape })
  .meta({ id: 'Profile' });
