import { join, relative } from "node:path";
import ts from "typescript-5";
import manifest from "../../package.json" with { type: "json" };

/** Reads the declarations that were built into `folder`. */
export function readApi(folder: string) {
  const entries = Object.entries(manifest.exports).flatMap(([subpath, target]) =>
    typeof target === "string" ? [] : [{ name: `setwise${subpath.slice(1)}`, path: join(folder, target.types) }],
  );
  const program = ts.createProgram(
    entries.map(({ path }) => path),
    { module: ts.ModuleKind.NodeNext, noLib: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

  const declarationsOf = (symbol: ts.Symbol) =>
    (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).declarations ?? [];
  const exportsOf = (path: string) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)))
      .sort((a, b) => a.name.localeCompare(b.name, "en"));

  function print(node: ts.Node) {
    const text = printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
    return ts.isVariableDeclaration(node) ? `const ${text};` : text.replace(/^(export )?(declare )?/, "");
  }

  /** A value's declaration is followed by those of the unexported functions that it names with `typeof`. */
  function describe(symbol: ts.Symbol) {
    const declarations = [...declarationsOf(symbol)];
    for (const query of declarations.flatMap(descendants).filter(ts.isTypeQueryNode)) {
      declarations.push(...declarationsOf(checker.getSymbolAtLocation(query.exprName)));
    }
    const typeOnly = symbol.declarations.some(ts.isTypeOnlyExportDeclaration) && ts.isClassDeclaration(declarations[0]);
    return (typeOnly ? "// Exported as a type only.\n" : "") + [...new Set(declarations)].map(print).join("\n");
  }

  // Every declaration of ours that an exported one leads to.
  const exported = new Set<ts.Node>(entries.flatMap(({ path }) => exportsOf(path).flatMap(declarationsOf)));
  const fileOf = (node: ts.Node) => relative(folder, node.getSourceFile().fileName);
  const reached = new Set(exported);
  for (const declaration of reached) {
    for (const node of descendants(declaration).filter(ts.isIdentifier)) {
      const symbol = checker.getSymbolAtLocation(node);
      for (const next of symbol ? declarationsOf(symbol) : []) if (fileOf(next).startsWith("dist")) reached.add(next);
    }
  }

  function findAny() {
    const found = [...reached].flatMap(descendants).filter(({ kind }) => kind === ts.SyntaxKind.AnyKeyword);
    return [...new Set(found.map((node) => `${fileOf(node)}: ${node.parent.getText()}`))];
  }

  // A base class or a parameter's type is a promise too, although it has no name that users can import.
  const unnamed = [...reached].filter((node) => !exported.has(node) && ts.isSourceFile(node.parent ?? node));
  const sections = [
    ...entries.map(({ name, path }) => [`// ===== ${name} =====`, ...exportsOf(path).map(describe)]),
    ["// ===== Not exported, but reached from the above =====", ...unnamed.map(print).sort()],
  ];
  return { text: `${sections.flat().join("\n\n")}\n`, findAny };
}

function descendants(node: ts.Node): ts.Node[] {
  const found = [node];
  for (const parent of found) ts.forEachChild(parent, (child) => void found.push(child));
  return found;
}
