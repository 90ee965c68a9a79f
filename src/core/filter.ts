import { z } from 'zod';
import { textField } from './fields.js';

type Scalar = string | number | boolean | null;

/** Exactly one operator is set; `path` goes with every operator but `and`, `or` and `not`. */
export interface Filter {
  path?: string;
  equals?: Scalar;
  in?: Scalar[];
  gt?: string | number;
  gte?: string | number;
  lt?: string | number;
  lte?: string | number;
  exists?: boolean;
  and?: Filter[];
  or?: Filter[];
  not?: Filter;
}

const MAX_DEPTH = 10;
const MAX_CONDITIONS = 100;
const MAX_VALUES = 1000;
const TESTS = ['equals', 'in', 'gt', 'gte', 'lt', 'lte', 'exists'] as const;
const COMBINATORS = ['and', 'or', 'not'] as const;
const OPERATORS = [...TESTS, ...COMBINATORS];

const text = textField(1000);
const number = z
  .number()
  .refine(
    (value) => Math.abs(value) <= Number.MAX_SAFE_INTEGER,
    'must be below 2^53 in size, since larger numbers cannot be compared exactly',
  );
const scalar = z.union(
  [text, number, z.boolean(), z.null()],
  'must be a string, a number, true, false or null',
);
const bound = z.union([text, number], 'must be a number or a string');

const condition: z.ZodType<Filter, Filter> = z
  .strictObject({
    path: textField(500)
      .regex(/^[^.]+(\.[^.]+)*$/, 'must be keys joined by dots, such as payer.name or items.0.sku')
      .optional()
      .describe('Keys inside `data`, joined by dots. A number indexes an array'),
    equals: scalar.optional(),
    in: z.array(scalar).min(1).max(MAX_VALUES).optional(),
    gt: bound.optional(),
    gte: bound.optional(),
    lt: bound.optional(),
    lte: bound.optional(),
    exists: z.boolean().optional().describe('A null value exists'),
    get and() {
      return z.array(condition).min(1).optional();
    },
    get or() {
      return z.array(condition).min(1).optional();
    },
    get not() {
      return condition.optional();
    },
  })
  .superRefine(checkShape)
  .meta({ id: 'Filter', description: 'A `path` with one test, or one of `and`, `or` and `not`' });

export const filterSchema = condition.superRefine((filter, context) => {
  const message = sizeProblem(filter);
  if (message) context.addIssue({ code: 'custom', message });
});

function checkShape(filter: Filter, context: z.RefinementCtx): void {
  const refuse = (path: string[], message: string) => context.addIssue({ code: 'custom', path, message });
  const used = OPERATORS.filter((operator) => filter[operator] !== undefined);
  const isTest = TESTS.some((test) => used.includes(test));
  if (used.length === 0) refuse([], `needs one of ${OPERATORS.join(', ')}`);
  else if (used.length > 1)
    refuse([], `takes one operator, but has ${used.join(', ')}; join them with "and"`);
  else if (isTest && filter.path === undefined) refuse(['path'], `is needed with "${used[0]}"`);
  else if (!isTest && filter.path !== undefined) refuse(['path'], `does not go with "${used[0]}"`);
}

const childrenOf = (filter: Filter) => filter.and ?? filter.or ?? (filter.not ? [filter.not] : []);

const conditionsOf = (filter: Filter): Filter[] => [filter, ...childrenOf(filter).flatMap(conditionsOf)];

const isDeeperThan = (filter: Filter, levels: number): boolean =>
  levels === 0 || childrenOf(filter).some((child) => isDeeperThan(child, levels - 1));

function sizeProblem(filter: Filter): string | undefined {
  if (isDeeperThan(filter, MAX_DEPTH)) return `must be at most ${MAX_DEPTH} levels deep`;
  const conditions = conditionsOf(filter);
  if (conditions.length > MAX_CONDITIONS) return `must have at most ${MAX_CONDITIONS} conditions`;
  const values = conditions.reduce((sum, each) => sum + (each.in?.length ?? 0), 0);
  return values > MAX_VALUES ? `must have at most ${MAX_VALUES} values in all its "in" lists` : undefined;
}

/** The distinct paths that a filter reads. */
export function filterPaths(filter: Filter): string[] {
  return [...new Set(conditionsOf(filter).flatMap(({ path }) => path ?? []))];
}

export function matchesFilter(filter: Filter, data: unknown): boolean {
  if (filter.and) return filter.and.every((child) => matchesFilter(child, data));
  if (filter.or) return filter.or.some((child) => matchesFilter(child, data));
  if (filter.not) return !matchesFilter(filter.not, data);
  const value = filter.path?.split('.').reduce(member, data);
  if (filter.exists !== undefined) return filter.exists === (value !== undefined);
  if (filter.in) return filter.in.some((candidate) => candidate === value);
  if (filter.gt !== undefined) return isLike(filter.gt, value) && value > filter.gt;
  if (filter.gte !== undefined) return isLike(filter.gte, value) && value >= filter.gte;
  if (filter.lt !== undefined) return isLike(filter.lt, value) && value < filter.lt;
  if (filter.lte !== undefined) return isLike(filter.lte, value) && value <= filter.lte;
  return value === filter.equals;
}

function isLike(operand: string | number, value: unknown): value is string | number {
  return typeof value === typeof operand;
}

function member(parent: unknown, key: string): unknown {
  if (typeof parent !== 'object' || parent === null || !Object.hasOwn(parent, key)) return undefined;
  return Array.isArray(parent) && key === 'length' ? undefined : Reflect.get(parent, key);
}
