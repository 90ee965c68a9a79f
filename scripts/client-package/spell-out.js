import { SymbolFlags, TypeFlags } from 'typescript/sync';

const isNullish = (type) => (type.flags & (TypeFlags.Null | TypeFlags.Undefined)) !== 0;
const nullsLast = (types) => types.toSorted((a, b) => isNullish(a) - isNullish(b));

/** Writes a type of JSON data field by field. Only an interface, which may hold itself, goes by `nameOf` its symbol. */
export function spellOut(whole, checker, nameOf) {
  function write(type, indent) {
    const operand = (inner) => {
      const text = write(inner, indent);
      return inner.isUnionType() || inner.isIntersectionType() ? `(${text})` : text;
    };
    if (type.flags & TypeFlags.Any)
      throw new Error('One of the client’s types is `any`, or cannot be resolved.');
    if (type.isUnionType())
      return nullsLast(type.getTypes()).map(operand).join(' | ').replace('false | true', 'boolean');
    if (type.isIntersectionType()) return type.getTypes().map(operand).join(' & ');
    if (!type.isObjectType()) return checker.typeToString(type);
    if (checker.isArrayType(type)) return `${operand(checker.getTypeArguments(type)[0])}[]`;
    if (type.isClassOrInterface()) return nameOf(type.getSymbol());
    if (type.isTypeReference() || type.getCallSignatures().length > 0)
      throw new Error(
        `${checker.typeToString(type)} is a tuple, a generic or a function: teach spellOut to write it.`,
      );
    const lines = membersOf(type, `${indent}    `).map((line) => `${indent}    ${line}\n`);
    return `{\n${lines.join('')}${indent}}`;
  }

  function membersOf(type, indent) {
    const fields = type.getProperties().flatMap((field) => {
      const comment = checker.getDocumentationCommentOfSymbol(field);
      const name = /^[a-z]\w*$/i.test(field.name) ? field.name : JSON.stringify(field.name);
      const mark = field.flags & SymbolFlags.Optional ? '?' : '';
      const line = `${name}${mark}: ${write(checker.getTypeOfSymbol(field), indent)};`;
      return comment ? [`/** ${comment} */`, line] : [line];
    });
    const indexes = type
      .getIndexInfos()
      .map(({ keyType, valueType }) => `[key: ${write(keyType, indent)}]: ${write(valueType, indent)};`);
    return [...fields, ...indexes];
  }

  return write(whole, '');
}
