import { Command, CommanderError } from "commander";
import { benchCommand } from "./bench.js";
import { checkCommand } from "./check.js";
import { copyCommand } from "./copy.js";
import { diagramCommand } from "./diagram.js";
import { explainCommand } from "./explain.js";
import { report } from "./failure.js";
import { examples } from "./help.js";
import { introspectCommand } from "./introspect/command.js";
import { MANIFEST } from "./manifest.js";
import { queryCommand } from "./query.js";
import type { Terminal } from "./terminal.js";

const COMMANDS: readonly ((terminal: Terminal) => Command)[] = [
  introspectCommand,
  queryCommand,
  explainCommand,
  benchCommand,
  diagramCommand,
  checkCommand,
  copyCommand,
];

/** Runs one command line, and gives its exit code. */
export async function main(terminal: Terminal): Promise<number> {
  try {
    const running = program(terminal).parseAsync(terminal.args, { from: "user" });
    await running.catch(async (error: unknown) => {
      if (!(error instanceof CommanderError) || error.exitCode !== 0) throw error;
      // Help and the version were sent without waiting, so only this shows whether they arrived.
      await terminal.out.write("");
    });
    return 0;
  } catch (error) {
    return report(error, terminal);
  }
}

function program(terminal: Terminal): Command {
  const { out, err } = terminal;
  const root = new Command("setwise")
    .description("Run queries that cross PostgreSQL, MySQL, SQLite, MongoDB, CSV files and HTTP APIs.")
    .option("--model <file>", "the module whose default export is the federation (default: setwise.config.ts)")
    .version(MANIFEST.version)
    .exitOverride()
    .showHelpAfterError("Add --help for the options, and examples.")
    .configureHelp({ showGlobalOptions: true, styleTitle: (title) => out.style("bold", title) })
    .configureOutput({
      writeOut: (text) => out.send(text),
      writeErr: (text) => err.send(text),
      outputError: (text) => terminal.fail(text.replace(/^error: /, "").trimEnd()),
      getOutHasColors: () => out.hasColour,
      getErrHasColors: () => err.hasColour,
      getOutHelpWidth: () => out.columns ?? 100,
      getErrHelpWidth: () => err.columns ?? 100,
    })
    .addHelpText(
      "after",
      examples(
        ["Write a model of the databases that you have", "introspect crm=$CRM_URL shop=./csv --out ."],
        ["Follow a reference, into any store", "query clients --where 'isPaying=true' --ref orders --limit 5"],
        ["See a command's options and examples", "query --help"],
      ),
    );
  for (const make of COMMANDS) root.addCommand(make(terminal).copyInheritedSettings(root));
  return root;
}
