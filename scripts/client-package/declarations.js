// The client's types are inferred from the API's zod schemas. This writes them as one file that imports nothing.
// Declaration bundlers will not do: they keep `z.output<…>`, and with it zod and the server's types.
import {
  isExpressionWithTypeArguments,
  isImportTypeNode,
  isTypeAliasDeclaration,
  isTypeReferenceNode,
} from 'typescript/ast/is';
import { API, ModuleKind, SymbolFlags } from 'typescript/sync';
import { root } from '../freshness.js';
import { spellOut } from './spell-out.js';

/** Returns the exports of a .d.ts file, with every declaration that they need. */
export function declarationsOf(file) {
  const api = new API({ cwd: root });
  try {
    const snapshot = api.createSnapshot({
      createPrograms: [
        { rootFiles: [file], compilerOptions: { module: ModuleKind.NodeNext, strict: true, types: [] } },
      ],
    });
    return flatten(snapshot.getProjects()[0], file);
  } finally {
    api.close();
  }
}

function flatten({ program, checker }, file) {
  const needed = new Map();
  const original = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const isGlobal = (symbol) =>
    program.isSourceFileDefaultLibrary(symbol.declarations[0].resolve().getSourceFile());

  /** Naming a type of ours also has it declared. */
  function nameOf(symbol) {
    if (symbol.flags & SymbolFlags.TypeParameter || isGlobal(symbol)) return symbol.name;
    const known = needed.get(symbol.name) ?? symbol;
    if (known.id !== symbol.id)
      throw new Error(`The client's types need two named ${symbol.name}. Rename one.`);
    needed.set(symbol.name, symbol);
    return symbol.name;
  }

  /** The node's text, with `Api.Event` and `import('…').Event` shortened to `Event`. */
  function withBareNames(node) {
    const { text } = node.getSourceFile();
    let [written, position] = ['', node.pos];
    (function visit(child) {
      const name = nameIn(child);
      if (!name) return child.forEachChild(visit);
      written += text.slice(position, child.getStart()) + nameOf(original(checker.getSymbolAtLocation(name)));
      position = name.end;
      child.typeArguments?.forEach(visit);
    })(node);
    return written + text.slice(position, node.end);
  }

  function declare(symbol, node) {
    if (!isTypeAliasDeclaration(node) || node.typeParameters) return withBareNames(node);
    const head = node.getSourceFile().text.slice(node.pos, node.name.end);
    return `${head} = ${spellOut(checker.getDeclaredTypeOfSymbol(symbol), checker, nameOf)};`;
  }

  const exported = checker.getExportsOfModule(checker.getSymbolOfSourceFile(file)).map(original).map(nameOf);
  const declarations = [];
  // The map grows as it is read.
  for (const symbol of needed.values()) {
    for (const handle of symbol.declarations)
      declarations.push(
        declare(symbol, handle.resolve())
          .trim()
          .replace(/^export /m, ''),
      );
  }
  return ['/// <reference lib="es2022" />', ...declarations, `export { ${exported.join(', ')} };\n`].join(
    '\n',
  );
}

function nameIn(node) {
  if (isTypeReferenceNode(node)) return node.typeName;
  if (isExpressionWithTypeArguments(node)) return node.expression;
  return isImportTypeNode(node) ? node.qualifier : undefined;
}
