import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript-5";

/** Every export, member and argument count that a program can use, such as "setwise RowSet.where(1)". */
export function namesIn(folder: string) {
  const { exports } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const entries = Object.entries<{ types?: string }>(exports).filter(([, { types }]) => types);
  const paths = entries.map(([, { types }]) => join(folder, types));
  const program = ts.createProgram(paths, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  const checker = program.getTypeChecker();

  function callsOf(name: string, symbol: ts.Symbol) {
    const type = checker.getTypeOfSymbol(symbol);
    return [...type.getCallSignatures(), ...type.getConstructSignatures()].flatMap(({ declaration }) => {
      const parameters = ((declaration?.parameters ?? []) as readonly ts.ParameterDeclaration[]).filter(
        (parameter) => parameter.name.getText() !== "this",
      );
      const fewest = parameters.filter(({ questionToken, dotDotDotToken }) => !questionToken && !dotDotDotToken).length;
      return Array.from({ length: parameters.length - fewest + 1 }, (_, more) => `${name}(${fewest + more})`);
    });
  }

  const names = entries.flatMap(([subpath], i) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(paths[i]))).flatMap((exported) => {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const name = `setwise${subpath.slice(1)} ${exported.name}`;
      const members = [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)]
        .flatMap((type) => (type.isUnion() ? type.types : [type]))
        .flatMap((type) =>
          type.isStringLiteral()
            ? [`${name} "${type.value}"`]
            : type
                .getProperties()
                .filter((member) => /^[a-z]/i.test(member.name) && member.name !== "prototype")
                .flatMap((member) => [`${name}.${member.name}`, ...callsOf(`${name}.${member.name}`, member)]),
        );
      return [name, ...callsOf(name, symbol), ...members];
    }),
  );
  return [...new Set(names)].sort();
}

/** Every subcommand and flag that the built command's help lists, such as "query --where". */
export function flagsIn(folder: string) {
  const help = (...args: string[]) =>
    execFileSync(process.execPath, [join(folder, "dist/src/cli/bin.js"), ...args, "--help"], { encoding: "utf8" });
  const commands = ["introspect", "query", "explain", "bench", "diagram", "check", "copy"];
  return commands.flatMap((command) =>
    [...help(command).matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)/gm)].flatMap(([, short, long]) =>
      [short, long].flatMap((flag) => (flag ? `${command} ${flag}` : [])),
    ),
  );
}
