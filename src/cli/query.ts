import { Command } from "commander";
import { toCsv } from "../export/csv.js";
import type { FetchOptions, UntypedSet } from "../index.js";
import { examples } from "./help.js";
import { withModel } from "./model.js";
import { formatOption, timeoutOption } from "./options.js";
import type { Output } from "./output.js";
import { printableLines } from "./printable.js";
import { CONDITIONS_HELP, QueryOptions } from "./query-options/query-options.js";
import { writeBuffered } from "./rows/buffered-write.js";
import { jsonArray, jsonLines, jsonOf } from "./rows/json.js";
import { cellText, table } from "./rows/table.js";
import type { Terminal } from "./terminal.js";

const FORMATS = { table, json: jsonArray, ndjson: jsonLines };

interface Options {
  readonly format?: keyof typeof FORMATS | "csv";
  readonly guardFormulas: boolean;
  readonly timeout?: number;
}

export function queryCommand(terminal: Terminal): Command {
  const { out, signal } = terminal;
  const command = new Command("query")
    .description("print a table's rows, or those that its references lead to")
    .argument("<table>", "its name in the model")
    .addOption(formatOption([...Object.keys(FORMATS), "csv"], "the default is table on a terminal, and else ndjson"))
    .option("--no-guard-formulas", "in CSV, put no ' before text that a spreadsheet would run")
    .addOption(timeoutOption())
    .addHelpText("after", CONDITIONS_HELP)
    .addHelpText(
      "after",
      examples(
        ["The five largest orders of paying clients", "query clients -w 'isPaying=true' -r orders -o -total -n 5"],
        ["One value", "query orders --where 'clientId in 1,2' --sum total"],
        ["A whole table, streamed to a file", "query orders --select id,clientName --format csv > orders.csv"],
      ),
    );
  const queryOptions = new QueryOptions(command, terminal).withTotals().withStrategy();
  return command.action((name: string, { format, guardFormulas, timeout }: Options) =>
    withModel(command, async (model) => {
      const set = queryOptions.over(queryOptions.rows(model.table(name)));
      const options = { signal, timeout };
      if (format === "csv") return writeBuffered(csv(set, { ...options, guardFormulas }, out), out);
      if (queryOptions.isTotal) {
        const [value] = Object.values((await set.list(options))[0]);
        return out.write(`${format === "json" || format === "ndjson" ? jsonOf(value) : cellText(value)}\n`);
      }
      const write = FORMATS[format ?? (out.isTerminal ? "table" : "ndjson")];
      return writeBuffered(write(set.stream(options), set.describe().columns, out), out);
    }),
  );
}

async function* csv(
  set: UntypedSet,
  options: FetchOptions & { guardFormulas: boolean },
  out: Output,
): AsyncIterable<string> {
  // A selection has no stored names, so the header has the model's, as every other format does.
  const selection = set.select(...set.describe().columns.map(({ name }) => name));
  // CSV has no escapes, so only a file or a pipe gets the exact text.
  for await (const piece of toCsv(selection, { ...options, lineEnd: "\n" }))
    yield out.isTerminal ? printableLines(piece) : piece;
}
