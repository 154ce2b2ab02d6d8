import { Command } from "commander";
import type { UntypedSet } from "../index.js";
import { printCount } from "../plan/print.js";
import { Failure } from "./failure.js";
import { examples } from "./help.js";
import { withModel } from "./model.js";
import { timeoutOption } from "./options.js";
import { printable } from "./printable.js";
import { Progress } from "./progress.js";
import { CONDITIONS_HELP, QueryOptions } from "./query-options/query-options.js";
import type { Terminal } from "./terminal.js";
import { duration } from "./text.js";

interface Options {
  readonly create?: boolean;
  readonly timeout?: number;
}

export function copyCommand(terminal: Terminal): Command {
  const { out, err, signal } = terminal;
  const command = new Command("copy")
    .description("add one table's rows to another, in any store")
    .argument("<from>", "the table to read, which is left as it is")
    .argument("<to>", "the table to write, whose columns have the same names")
    .option("--create", "first create the table to write, if its store lacks it")
    .addOption(timeoutOption())
    .addHelpText("after", CONDITIONS_HELP)
    .addHelpText(
      "after",
      examples(
        ["Load a CSV file into a new database table", "copy priceList products --create"],
        ["Some rows and some columns", "copy orders oldOrders --where 'id<1000' --select id,clientId"],
      ),
    );
  const queryOptions = new QueryOptions(command, terminal);
  return command.action((from: string, to: string, { create, timeout }: Options) =>
    withModel(command, async (model) => {
      const rows = queryOptions.rows(model.table(from)).cached(false);
      const target = model.table(to);
      const fields = rows.describe().columns.map((column) => column.name);
      checkFit(fields, target, to);
      if (create) await model.create(target, { signal, timeout });

      const progress = new Progress(err);
      const start = performance.now();
      try {
        if (err.isTerminal) {
          progress.show("Counting rows…");
          progress.total = await rows.count().fetch({ signal, timeout });
          progress.update(0);
        }
        const copied = await target.insertFrom(rows, { signal, timeout, onProgress: (n) => progress.update(n) });
        progress.clear();
        // The rows are in, so nothing here fails the copy.
        const complaints = copied > 0 ? await model.advanceSequences(to, fields, { signal, timeout }) : [];
        for (const complaint of complaints) terminal.warn(complaint);
        const time = duration(performance.now() - start);
        await out.write(`${printable(`Copied ${printCount(copied, "row")} from ${from} to ${to} in ${time}.`)}\n`);
      } finally {
        progress.clear();
      }
    }),
  );
}

/** No field is dropped unasked. */
function checkFit(fields: readonly string[], target: UntypedSet, name: string): void {
  const columns = target.describe().columns.map((column) => column.name);
  const extra = fields.filter((field) => !columns.includes(field));
  if (extra.length === 0) return;
  const shared = fields.filter((field) => columns.includes(field));
  const hint = shared.length > 0 ? `To copy the rest, add --select ${shared}` : `It has ${columns.join(", ")}.`;
  throw new Failure("usage", `Table "${name}" has no column for ${extra.join(", ")}. ${hint}`);
}
