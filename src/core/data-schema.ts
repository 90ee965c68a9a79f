import { createContext, Script } from 'node:vm';
import { Ajv, type ErrorObject, MissingRefError, type Options, type ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import ajvFormats from 'ajv-formats';
import { RE2JS } from 're2js';
import { codeOf, messageOf } from './errors.js';
import type { FieldError } from './problems.js';

const MAX_SCHEMA_CHARACTERS = 128 * 1024;
const MAX_ERRORS = 50;
const COMPILE_LIMIT_MS = 2000;
const CHECK_LIMIT_MS = 500;
/** Schema size times data size up to which a check is quick, and is spared the time limit's thread. */
const UNTIMED_WORK = 2_000_000;
/** Keywords whose cost the sizes do not bound. A property with such a name only costs the limit. */
const UNBOUNDED_KEYWORDS =
  /"(\$ref|\$dynamicRef|\$recursiveRef|uniqueItems)":|"format":"(?!(date|time|date-time|uuid|int32|int64|float|double)")/;

const OPTIONS: Options = { strict: false, logger: false, allErrors: true, ownProperties: true };

const DRAFTS = [
  { uri: 'json-schema.org/draft/2020-12/schema', Validator: Ajv2020, meta: new Ajv2020(OPTIONS) },
  { uri: 'json-schema.org/draft-07/schema', Validator: Ajv, meta: new Ajv(OPTIONS) },
];

/** Throws an Error that says what is wrong with the schema. Not for workflows: it needs node:vm. */
export function compileDataSchema(schema: object | boolean): (data: unknown) => FieldError[] {
  const patterns = new Patterns();
  const { validate, source } = compile(schema, patterns);
  const unbounded = UNBOUNDED_KEYWORDS.test(source) || patterns.someBacktrack;
  const untimedSize = unbounded ? 0 : UNTIMED_WORK / (source.length + patterns.cost);

  return (data) => {
    const check = () => (validate(data) ? [] : fieldErrors(validate.errors, ['data']));
    try {
      return roomLeft(data, untimedSize) > 0 ? check() : withTimeLimit(CHECK_LIMIT_MS, check);
    } catch (error) {
      patterns.reset();
      const cause = overrun(error, CHECK_LIMIT_MS);
      if (!cause) throw error;
      return [{ path: 'data', message: `could not be checked against the schema: the check ${cause}` }];
    } finally {
      validate.errors = null;
    }
  };
}

function compile(
  schema: object | boolean,
  patterns: Patterns,
): { validate: ValidateFunction; source: string } {
  try {
    const source = JSON.stringify(schema);
    if (source.length > MAX_SCHEMA_CHARACTERS)
      throw new Error(`it is over ${MAX_SCHEMA_CHARACTERS / 1024} KiB`);
    const { $schema, ...keywords }: Record<string, unknown> = typeof schema === 'object' ? { ...schema } : {};
    const body = typeof schema === 'object' && schema && !Array.isArray(schema) ? keywords : schema;
    if (keywords.$async) throw new Error('$async is not supported');
    const { meta, Validator } = draftOf($schema);
    // The shared meta-schema compiles on first use, which the time limit must not interrupt.
    meta.validateSchema({});
    const validate = withTimeLimit(COMPILE_LIMIT_MS, () => {
      if (!meta.validateSchema(body)) {
        const [first] = fieldErrors(meta.errors, []);
        throw new Error(`${first?.path || 'it'} ${first?.message}`);
      }
      return createValidator(Validator, patterns).compile(body);
    });
    return { validate, source };
  } catch (error) {
    throw new Error(`is not a usable JSON Schema: ${compileProblem(error)}`);
  }
}

function compileProblem(error: unknown): string {
  if (error instanceof MissingRefError) {
    return `$ref "${error.missingRef}" points to nothing in it, and remote references are not fetched`;
  }
  const cause = overrun(error, COMPILE_LIMIT_MS);
  return cause ? `compiling it ${cause}` : messageOf(error);
}

function draftOf($schema: unknown) {
  const named = String($schema).replace(/^https?:\/\/|#$/g, '');
  const draft = DRAFTS.find(({ uri }) => $schema === undefined || uri === named);
  if (!draft) throw new Error('$schema must name draft 2020-12 or draft-07');
  return draft;
}

/** One validator for each schema, so that the `$id`s of different event types never meet. */
function createValidator(Validator: typeof Ajv | typeof Ajv2020, patterns: Patterns) {
  const regExp = Object.assign((source: string) => patterns.add(source), { code: 'patterns' });
  const ajv = new Validator({ ...OPTIONS, validateSchema: false, inlineRefs: false, code: { regExp } });
  ajvFormats.default(ajv, { keywords: false });
  return ajv.removeKeyword('multipleOf').addKeyword({
    keyword: 'multipleOf',
    type: 'number',
    errors: false,
    error: { message: ({ schema }) => `must be a multiple of ${schema}` },
    validate: (step: number, value: number) => isMultiple(value, step),
  });
}

/** In decimal, because 49.9 / 0.01 is not a whole number in binary floating point. */
function isMultiple(value: number, step: number): boolean {
  if (!Number.isFinite(value)) return false;
  const [a, b] = [decimal(value), decimal(step)];
  const scaled = (n: typeof a) => n.digits * 10n ** BigInt(n.exponent - Math.min(a.exponent, b.exponent));
  return scaled(a) % scaled(b) === 0n;
}

function decimal(value: number) {
  const [mantissa = '', exponent] = value.toExponential().split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  return { digits: BigInt(whole + fraction), exponent: Number(exponent) - fraction.length };
}

/** A schema's patterns: in linear time, or natively under the time limit for what RE2 lacks (lookaround). */
class Patterns {
  someBacktrack = false;
  cost = 0;
  private readonly compiled = new Map<string, { test(text: string): boolean }>();

  add(source: string) {
    const matcher = () => this.compiled.get(source) ?? this.compile(source);
    matcher();
    // Ajv tells patterns apart by their string form.
    return { test: (text: string) => matcher().test(text), toString: () => source };
  }

  /** An interrupted match may leave a matcher's caches half written. */
  reset(): void {
    this.compiled.clear();
  }

  private compile(source: string) {
    let matcher: RE2JS | RegExp;
    try {
      matcher = RE2JS.compile(RE2JS.translateRegExp(source));
      this.cost += matcher.programSize() * 10;
    } catch {
      matcher = new RegExp(source, 'u');
      this.someBacktrack = true;
    }
    this.compiled.set(source, matcher);
    return matcher;
  }
}

const timedContext = createContext({ work: undefined });
const timedCall = new Script('work()');

function withTimeLimit<T>(timeout: number, work: () => T): T {
  timedContext.work = work;
  try {
    return timedCall.runInContext(timedContext, { timeout });
  } finally {
    timedContext.work = undefined;
  }
}

function overrun(error: unknown, limitMs: number): string | undefined {
  if (codeOf(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return `took longer than the limit of ${limitMs} ms`;
  return error instanceof RangeError ? 'went too deep' : undefined;
}

/** Takes the value's size from `room`, and stops as soon as none is left. */
function roomLeft(value: unknown, room: number): number {
  if (typeof value === 'string') return room - value.length - 4;
  let left = room - 4;
  if (typeof value !== 'object' || value === null || left <= 0) return left;
  for (const key of Object.keys(value)) {
    left = roomLeft(Reflect.get(value, key), left - key.length);
    if (left <= 0) break;
  }
  return left;
}

function fieldErrors(errors: ErrorObject[] | null | undefined, root: string[]): FieldError[] {
  return (errors ?? [])
    .slice(0, MAX_ERRORS)
    .map(({ instancePath, keyword, params, message = 'is invalid' }) => {
      const steps = instancePath.split('/').slice(1);
      const path = [...root, ...steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))];
      const at = (...keys: string[]) => [...path, ...keys].join('.');
      const extra = params.additionalProperty ?? params.unevaluatedProperty;
      if (keyword === 'required') return { path: at(params.missingProperty), message: 'is required' };
      if (extra !== undefined) return { path: at(extra), message: 'is not allowed' };
      return { path: at(), message: keyword === 'false schema' ? 'is not allowed' : message };
    });
}
