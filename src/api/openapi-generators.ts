import { isDeepStrictEqual } from 'node:util';

interface Schema {
  $ref?: string;
  type?: string | string[];
  anyOf?: Schema[];
  required?: string[];
  properties?: Record<string, Schema>;
  [keyword: string]: unknown;
}

interface Operation {
  requestBody?: { required?: boolean; content: Record<string, { schema: Schema }> };
}

export interface Document {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

const nameIn = ($ref: string) => $ref.slice($ref.lastIndexOf('/') + 1);

const takesNull = ({ type, anyOf = [] }: Schema): boolean =>
  [type].flat().includes('null') || anyOf.some(takesNull);

/** Every object within `value`, and within the named schemas that it leads to. */
function reachedFrom(value: unknown, document: Document, reached = new Set<Schema>()): Set<Schema> {
  if (typeof value !== 'object' || value === null || reached.has(value as Schema)) return reached;
  const schema = value as Schema;
  reached.add(schema);
  if (schema.$ref) reachedFrom(document.components.schemas[nameIn(schema.$ref)], document, reached);
  for (const child of Object.values(schema)) reachedFrom(child, document, reached);
  return reached;
}

/** A refined schema is written out again beside its `$ref`, and each copy would become a type of its own. */
function dropCopiesBesideRefs(document: Document): void {
  for (const schema of reachedFrom(document.paths, document)) {
    const target = schema.$ref ? document.components.schemas[nameIn(schema.$ref)] : undefined;
    for (const [keyword, value] of Object.entries(target ?? {})) {
      if (isDeepStrictEqual(schema[keyword], value)) delete schema[keyword];
    }
  }
}

/** A body with no required field may be left out. */
function markOptionalBody(body: Operation['requestBody'], { components }: Document): void {
  const content = body?.content['application/json'];
  if (!content) return;
  const [object = content.schema] = content.schema.anyOf ?? [];
  const target = object.$ref ? components.schemas[nameIn(object.$ref)] : object;
  body.required = Boolean(target?.required?.length);
  // openapi-python-client cannot leave out a body that is "an object or null", so that is said in reverse.
  if (target && takesNull(content.schema)) {
    content.schema = object;
    delete target.type;
    target.not = { type: ['string', 'number', 'boolean', 'array'] };
  }
}

/** Otherwise oapi-codegen sends null for each field that was not set, and a PATCH clears those settings. */
function markOmittedFields(body: Operation['requestBody'], document: Document): void {
  for (const { properties = {}, required = [] } of reachedFrom(body, document)) {
    for (const [name, field] of Object.entries(properties)) {
      if (takesNull(field) && !required.includes(name)) field['x-omitempty'] = true;
    }
  }
}

/** Rewrites what zod produces so that the clients generated from it work. */
export function fitForGenerators(document: Document): void {
  dropCopiesBesideRefs(document);
  for (const { requestBody } of Object.values(document.paths).flatMap((path) => Object.values(path))) {
    markOptionalBody(requestBody, document);
    markOmittedFields(requestBody, document);
  }
}
