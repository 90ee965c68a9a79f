import { z } from 'zod';
import { ERASURE_STATUSES } from '../../store/retention/erasures.js';
import { reasonField } from './audit.js';
import { time } from './common.js';

/** Strict, since an option that was ignored here could not be put right afterwards. */
export const newErasureSchema = z
  .strictObject({ reason: reasonField.describe('Kept in the audit log, so it should not name the person') })
  .meta({ id: 'NewErasure' })
  .nullable();

export const eventErasureSchema = z
  .object({
    eventId: z.string(),
    erasedAt: time,
    cancelled: z.int().describe('How many unfinished deliveries this call cancelled'),
  })
  .meta({ id: 'EventErasure' });

export const tenantErasureSchema = z
  .object({
    id: z.string(),
    tenant: z.string(),
    status: z.enum(ERASURE_STATUSES).describe('`CANCELLED` if its workflow was stopped in Temporal'),
    total: z.int().describe('The events that the tenant had when it was asked for'),
    done: z.int(),
    createdAt: time,
    finishedAt: time.nullable(),
    workflowUrl: z.string().nullable(),
  })
  .meta({ id: 'TenantErasure' });
