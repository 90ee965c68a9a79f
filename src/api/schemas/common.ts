import { z } from 'zod';
import { nameField, textField } from '../../core/fields.js';
import { PROBLEMS, type ProblemCode } from '../../core/problems.js';

export const time = z.iso.datetime();

export const timeInput = z.iso
  .datetime({ offset: true, error: 'must be an ISO 8601 time with a zone, such as 2026-12-01T09:30:00Z' })
  .transform((text) => new Date(text))
  .refine(
    (date) => date.getTime() >= 0 && date.getUTCFullYear() <= 9999,
    'must be in the years 1970 to 9999',
  );

export const uuid = z.guid('must be a UUID');

/** Any text can be asked for; what cannot be an id simply finds nothing. */
export const lookup = textField(200);

export const byId = z.object({ id: nameField });

export const pageQuery = z.strictObject({
  limit: z.coerce.number<number>().int().min(1).max(250).default(50),
  cursor: z.string().max(100).optional().describe('The `nextCursor` of the page before'),
});

export const spanQuery = pageQuery.extend({
  since: timeInput.optional().describe('Inclusive'),
  until: timeInput.optional().describe('Exclusive'),
});

const named = new Map<string, z.ZodType>();

/** Such as `EventPage`. A name stands for one schema, however many routes and servers ask for it. */
export function namedAfter<Schema extends z.ZodType>(
  item: z.ZodType,
  suffix: string,
  schema: Schema,
): Schema {
  const itemName = item.meta()?.id;
  if (!itemName) throw new Error(`The item of a ${suffix} needs an id.`);
  const id = itemName + suffix;
  if (!named.has(id)) named.set(id, schema.meta({ id }));
  return named.get(id) as Schema;
}

export const listOf = <Item extends z.ZodType>(item: Item) =>
  namedAfter(item, 'List', z.object({ data: z.array(item) }));

export const pageFields = <Item extends z.ZodType>(item: Item) => ({
  data: z.array(item),
  nextCursor: z.string().nullable(),
});

export const pageOf = <Item extends z.ZodType>(item: Item) =>
  namedAfter(item, 'Page', z.object(pageFields(item)));

export const noContent = z.undefined().describe('Done');

export const problemSchema = z
  .object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    code: z.enum(Object.keys(PROBLEMS) as ProblemCode[]),
    detail: z.string(),
    errors: z.array(z.object({ path: z.string(), message: z.string() })).optional(),
  })
  .meta({ id: 'Problem' });
