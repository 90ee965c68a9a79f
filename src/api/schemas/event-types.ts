import { z } from 'zod';
import { textField } from '../../core/fields.js';
import { jsonObject } from './events.js';

const jsonSchema = z.union([jsonObject, z.boolean()], 'must be a JSON Schema');

export const eventTypeChangeSchema = z
  .strictObject({
    description: textField(2000).nullish(),
    schema: jsonSchema.nullish().describe('A JSON Schema that `data` must pass to be published'),
    example: jsonObject.nullish(),
  })
  .meta({ id: 'EventTypeChange' });

export const eventTypeSchema = z
  .object({
    type: z.string(),
    description: z.string().nullable(),
    schema: jsonSchema.nullable(),
    example: jsonObject.nullable(),
  })
  .meta({ id: 'EventType' });

export const catalogSchema = z
  .object({
    name: z.string(),
    description: z.string(),
    eventTypes: z.array(eventTypeSchema.extend({ recommended: z.boolean() })),
    recommended: z.array(z.string()).describe('The provider’s recommended minimum subscription'),
  })
  .meta({ id: 'Catalog' });

export const catalogImportSchema = z
  .object({
    imported: z.array(z.string()),
    kept: z.array(z.string()).describe('Registered before, and left as they were'),
  })
  .meta({ id: 'CatalogImport' });
