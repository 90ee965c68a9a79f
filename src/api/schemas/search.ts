import { z } from 'zod';
import { namedAfter, pageFields, time } from './common.js';

/** Not a `lookup`: a payload's strings can hold a NUL. */
export const searchField = z
  .string()
  .max(1000)
  .describe(
    'A whole string or number anywhere in the event’s `data` or `attributes`. A string is compared after ' +
      'unescaping, and a number as it is written. A page may be short, or empty, and still have a `nextCursor`',
  );

export const hintField = z
  .string()
  .nullable()
  .describe('A few values from the event’s data, for a person to tell rows apart. Its form may change');

export const searchPageOf = <Item extends z.ZodType>(item: Item) =>
  namedAfter(
    item,
    'SearchPage',
    z.object({
      ...pageFields(item),
      searchedBackTo: time
        .optional()
        .describe('With `search` and a `nextCursor`: how far back it has looked'),
    }),
  );
