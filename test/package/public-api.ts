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

  /** Where `any` stands in an exported declaration, or in any of ours that one leads to. */
  function findAny() {
    const reached = new Set<ts.Node>(entries.flatMap(({ path }) => exportsOf(path).flatMap(declarationsOf)));
    const places = new Set<string>();
    for (const declaration of reached) {
      const file = relative(folder, declaration.getSourceFile().fileName);
      if (!file.startsWith("dist")) continue;
      for (const node of descendants(declaration)) {
        if (node.kind === ts.SyntaxKind.AnyKeyword) places.add(`${file}: ${node.parent.getText()}`);
        const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
        for (const next of symbol ? declarationsOf(symbol) : []) reached.add(next);
      }
    }
    return [...places];
  }

  const sections = entries.map(({ name, path }) => [`// ===== ${name} =====`, ...exportsOf(path).map(describe)]);
  return { text: `${sections.flat().join("\n\n")}\n`, findAny };
}

function descendants(node: ts.Node): ts.Node[] {
  const found = [node];
  for (const parent of found) ts.forEachChild(parent, (child) => void found.push(child));
  return found;
}
