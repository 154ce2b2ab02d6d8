import { Command } from "commander";
import type { PlanStep } from "../index.js";
import { examples } from "./help.js";
import { withModel } from "./model.js";
import { formatOption, timeoutOption } from "./options.js";
import { planChart } from "./plan/chart.js";
import { crossingsIn, placesIn } from "./plan/flow.js";
import { PlanTree } from "./plan/tree.js";
import { CONDITIONS_HELP, QueryOptions } from "./query-options/query-options.js";
import { jsonReport } from "./rows/json.js";
import type { Terminal } from "./terminal.js";

interface Options {
  readonly analyze?: boolean;
  readonly format?: "tree" | "json" | "mermaid";
  readonly full?: boolean;
  readonly timeout?: number;
}

export function explainCommand(terminal: Terminal): Command {
  const { out, signal } = terminal;
  const command = new Command("explain")
    .description("show how a query would run, and with --analyze how it did")
    .argument("<table>", "its name in the model")
    .option("-a, --analyze", "run it, and show each step's rows and time")
    .addOption(formatOption(["tree", "json", "mermaid"]))
    .option("--full", "on a terminal, do not cut statements to one line")
    .addOption(timeoutOption())
    .addHelpText("after", CONDITIONS_HELP)
    .addHelpText(
      "after",
      examples(
        ["Where the time goes", "explain clients --where 'isPaying=true' --ref orders --analyze"],
        ["A picture of another strategy", "explain clients --ref orders --using fetch --format mermaid > plan.mmd"],
      ),
    );
  const queryOptions = new QueryOptions(command, terminal).withTotals().withStrategy();
  return command.action((name: string, { analyze, format, full = false, timeout }: Options) =>
    withModel(command, async (model) => {
      const { kinds } = model;
      const set = queryOptions.over(queryOptions.rows(model.table(name)));
      let { root } = await set.explain({ signal, timeout });
      if (analyze) {
        // Connecting would otherwise count as the first statement's time.
        const sources = placesIn(root).flatMap(({ source }) => source ?? []);
        await model.connect(sources, { signal, timeout });
        ({ root } = await set.explain({ analyze, signal, timeout }));
      }
      if (format === "json") return out.write(jsonReport(report(root, kinds)));
      return out.write(format === "mermaid" ? planChart(root, kinds) : String(new PlanTree(root, kinds, out, full)));
    }),
  );
}

function report(root: PlanStep, kinds: ReadonlyMap<string, string>): object {
  return {
    stores: placesIn(root).flatMap(({ source, ...figures }) =>
      source === undefined ? [] : { source, kind: kinds.get(source), ...figures },
    ),
    crossings: crossingsIn(root).map(({ join, target, from, to }) => ({
      from: from?.source,
      to: to?.source,
      strategy: join.strategy,
      on: join.detail,
      keys: join.figures?.keys,
      rows: target.figures?.rows,
    })),
    root,
  };
}
