import { z } from 'zod';
import { DURATION_HINT, DURATION_PATTERN, parseDuration } from './duration.js';

export function durationField(min: string, max: string) {
  return z
    .string()
    .regex(DURATION_PATTERN, { error: `must be ${DURATION_HINT}`, abort: true })
    .refine((text) => {
      const ms = parseDuration(text);
      return ms >= parseDuration(min) && ms <= parseDuration(max);
    }, `must be between ${min} and ${max}`);
}

/** PostgreSQL refuses NUL, and a lone surrogate would be stored as U+FFFD. */
export const isStorable = (text: string) => !/[\0\p{Surrogate}]/u.test(text);

export function textField(maxLength: number) {
  return z.string().max(maxLength).refine(isStorable, 'must not hold a NUL or half a surrogate pair');
}

/** Ids and types travel in headers and URLs, so they keep to characters that are safe in both. */
export const nameField = z
  .string()
  .max(200)
  .regex(
    /^[A-Za-z0-9_][\w.:@/+=-]*$/,
    'must be letters, digits and _ . : @ / + = -, not starting with punctuation',
  );
