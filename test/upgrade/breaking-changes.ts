const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems', 'minProperties'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems', 'maxProperties'];

const entries = (object) => Object.entries(object ?? {});
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const valuesOf = (schema) => schema.enum ?? ('const' in schema ? [schema.const] : undefined);
const rolesOf = ({ description }) => /Roles: (.*)\./.exec(description ?? '')?.[1].split(', ') ?? [];

/**
 * What in the OpenAPI document `now` could break a client written against `before`: a request that is no
 * longer accepted, or an answer that is no longer as promised.
 */
export function breakingChanges(before, now) {
  const resolve = (document, schema) =>
    schema?.$ref ? resolve(document, document.components.schemas[schema.$ref.split('/').at(-1)]) : schema;

  /** A schema as a list of alternatives with one type each. */
  function variantsOf(document, given) {
    const schema = resolve(document, given);
    if (schema === false) return [];
    if (schema === true || schema === undefined) return [{}];
    const { anyOf, oneOf, allOf, ...rest } = schema;
    const parts = anyOf ?? oneOf;
    if (parts)
      return parts.flatMap((part) => variantsOf(document, part).map((each) => ({ ...rest, ...each })));
    const whole = Object.assign(rest, ...(allOf ?? []).map((part) => resolve(document, part)));
    return [whole.type].flat().map((type) => ({ ...whole, type }));
  }

  /** `side` is request, response or error. `within` ends recursion, as filters hold filters. */
  function compareSchemas(old, current, at, side, within = []) {
    if (within.some(([a, b]) => a === old && b === current)) return [];
    const [olds, currents] = [variantsOf(before, old), variantsOf(now, current)];
    const isRequest = side === 'request';
    const compare = (a, b) => compareVariants(a, b, at, side, [...within, [old, current]]);
    return (isRequest ? olds : currents).flatMap((needed) => {
      const fitting = (isRequest ? currents : olds).filter(
        ({ type }) => !type || type === needed.type || (type === 'number' && needed.type === 'integer'),
      );
      const outcomes = fitting.map((other) => (isRequest ? compare(needed, other) : compare(other, needed)));
      const mismatch = `${at}: ${isRequest ? 'no longer takes' : 'may now be'} ${needed.type ?? 'anything'}`;
      return outcomes.sort((a, b) => a.length - b.length)[0] ?? [mismatch];
    });
  }

  function compareVariants(old, current, at, side, within) {
    const faults = side === 'request' ? narrowings(old, current) : brokenPromises(old, current, side);
    const below = (a, b, step) =>
      a === undefined && b === undefined ? [] : compareSchemas(a, b, at + step, side, within);
    const open = (schema) => (side !== 'request' && schema === false ? undefined : schema);
    return [
      ...faults.map((fault) => `${at}: ${fault}`),
      ...entries(old.properties).flatMap(([name, schema]) =>
        current.properties?.[name]
          ? below(schema, current.properties[name], `.${name}`)
          : [`${at}.${name}: is gone`],
      ),
      ...below(old.items, current.items, '[]'),
      // A rule on members says nothing about null.
      ...(old.type === 'null'
        ? []
        : below(open(old.additionalProperties), open(current.additionalProperties), '.*')),
      ...(side === 'request' ? below(old.propertyNames, current.propertyNames, ' names') : []),
    ];
  }

  const compareContent = (old, current, at, side) =>
    entries(old?.content).flatMap(([type, { schema }]) =>
      current?.content?.[type]
        ? compareSchemas(schema, current.content[type].schema, at, side)
        : [`${at}: ${type} is gone`],
    );

  function compareParameters({ parameters: olds = [] }, { parameters: currents = [] }, at) {
    const match = (list, parameter) =>
      list.find((other) => other.name === parameter.name && other.in === parameter.in);
    return [
      ...olds.flatMap((old) => {
        const current = match(currents, old);
        return current
          ? compareSchemas(old.schema, current.schema, `${at} ${old.name}`, 'request')
          : [`${at} ${old.name}: is gone`];
      }),
      ...currents
        .filter((each) => each.required && !match(olds, each)?.required)
        .map(({ name }) => `${at} ${name}: is now required`),
    ];
  }

  function compareOperations(old, current, at) {
    if (!current) return [`${at}: is gone`];
    const faults = [
      old.operationId && old.operationId !== current.operationId && 'has another operationId',
      current.security?.length && !same(old.security, current.security) && 'needs other credentials',
      current.requestBody?.required && !old.requestBody?.required && 'now needs a body',
      ...rolesOf(old).map(
        (role) => current.security && !rolesOf(current).includes(role) && `is closed to ${role}`,
      ),
    ];
    return [
      ...faults.filter(Boolean).map((fault) => `${at}: ${fault}`),
      ...compareParameters(old, current, at),
      ...compareContent(old.requestBody, current.requestBody, `${at} body`, 'request'),
      ...entries(old.responses).flatMap(([status, response]) =>
        current.responses[status]
          ? compareContent(
              response,
              current.responses[status],
              `${at} ${status}`,
              status.startsWith('2') ? 'response' : 'error',
            )
          : [`${at} ${status}: is gone`],
      ),
    ];
  }

  // Generated clients name their types after these.
  const lostNames = missingFrom(Object.keys(now.components.schemas), Object.keys(before.components.schemas));
  const changes = entries(before.paths).flatMap(([path, operations]) =>
    entries(operations).flatMap(([method, operation]) =>
      compareOperations(operation, now.paths[path]?.[method], `${method.toUpperCase()} ${path}`),
    ),
  );
  return [...changes, ...lostNames.map((name) => `The schema ${name} is gone`)];
}

const missingFrom = (list, wanted) => (wanted ?? []).filter((each) => !list?.includes(each));

/** Two patterns cannot be compared, so any new one counts. */
function narrowings(old, current) {
  const values = valuesOf(current);
  return [
    ...missingFrom(old.required, current.required).map((name) => `now requires ${name}`),
    ...(values ? missingFrom(values, valuesOf(old) ?? ['every value']) : []).map(
      (value) => `no longer takes ${value}`,
    ),
    ...LOWER_BOUNDS.filter((bound) => current[bound] > (old[bound] ?? -Infinity)).map(
      (bound) => `has a higher ${bound}`,
    ),
    ...UPPER_BOUNDS.filter((bound) => current[bound] < (old[bound] ?? Infinity)).map(
      (bound) => `has a lower ${bound}`,
    ),
    ...['pattern', 'format', 'multipleOf', 'uniqueItems']
      .filter((rule) => current[rule] && current[rule] !== old[rule])
      .map((rule) => `has another ${rule}`),
    ...('default' in old && !same(old.default, current.default) ? ['has another default'] : []),
  ];
}

/** Errors may gain codes, but keep those that they have. */
function brokenPromises(old, current, side) {
  const [promised, values] = [valuesOf(old), valuesOf(current)];
  const changedValues =
    side === 'error'
      ? missingFrom(values ?? promised, promised).map((value) => `is never ${value} now`)
      : missingFrom(promised, promised && (values ?? ['any value'])).map((value) => `may now be ${value}`);
  return [
    ...missingFrom(current.required, old.required).map((name) => `may now lack ${name}`),
    ...changedValues,
    ...(old.format && old.format !== current.format ? ['has another format'] : []),
  ];
}
