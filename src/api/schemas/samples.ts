import { z } from 'zod';
import { TEST_EVENT_TYPE } from '../../core/event.js';
import { eventNameField } from '../../core/fields.js';
import { jsonObject } from './events.js';

// Not strict, since this route once ignored its body.
export const sampleSchema = z
  .object({
    type: eventNameField.optional().describe(`${TEST_EVENT_TYPE} by default`),
    data: jsonObject.optional().describe('The type’s example by default, or else the profile’s test data'),
  })
  .meta({ id: 'Sample' });
