import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { Command } from "commander";
import { type FetchOptions, type QueryMessage, SetwiseError, type Strategy, type UntypedSet } from "../index.js";
import { examples } from "./help.js";
import { withModel } from "./model.js";
import { formatOption, timeoutOption, wholeNumber } from "./options.js";
import { stepsIn } from "./plan/flow.js";
import { Progress } from "./progress.js";
import { CONDITIONS_HELP, QueryOptions, STRATEGIES } from "./query-options/query-options.js";
import { jsonReport } from "./rows/json.js";
import type { Terminal } from "./terminal.js";
import { aligned, bar, duration, grouped, joinLines } from "./text.js";

const STATEMENT_ENDS = "tracing:setwise.query:asyncEnd";

interface Options {
  readonly format?: "table" | "json";
  readonly runs: number;
  readonly timeout?: number;
}

interface Trial {
  readonly strategy: Strategy | "default";
  /** The strategies in its plan. */
  uses?: Strategy[];
  statements?: number;
  /** Rows that the stores sent. */
  rowsRead?: number;
  /** Rows of the answer. */
  rows?: number;
  /** Each run's time, the fastest first. */
  readonly ms: number[];
  medianMs?: number;
  /** Why it has no figures. */
  failure?: string;
}

export function benchCommand(terminal: Terminal): Command {
  const command = new Command("bench")
    .description("time a query under each strategy that can run")
    .argument("<table>", "its name in the model")
    .option("--runs <n>", "timed runs of each strategy, after one to warm up", wholeNumber(1), 7)
    .addOption(formatOption(["table", "json"]))
    .addOption(timeoutOption("give a strategy up if one run takes this many milliseconds"))
    .addHelpText("after", CONDITIONS_HELP)
    .addHelpText(
      "after",
      examples([
        "Pushdown against bridge and fetch, on your data",
        "bench clients -w 'isPaying=true' -r orders --count",
      ]),
    );
  const queryOptions = new QueryOptions(command, terminal).withTotals();
  return command.action((name: string, options: Options) =>
    withModel(command, async (model) => {
      const rows = queryOptions.rows(model.table(name)).cached(false);
      const { root } = await queryOptions.over(rows).explain();
      const traverses = stepsIn(root).some(({ strategy }) => strategy);
      if (!traverses) terminal.tell("This query follows no reference, so there are no strategies to compare.");
      const sets = new Map<Trial, UntypedSet>(
        [undefined, ...(traverses ? STRATEGIES : [])].map((strategy) => [
          { strategy: strategy ?? "default", ms: [] },
          queryOptions.over(rows, strategy),
        ]),
      );
      await measure(sets, options, terminal);
      const trials = [...sets.keys()];
      await terminal.out.write(options.format === "json" ? jsonReport(trials) : summary(trials, terminal));
    }),
  );
}

/** The strategies take turns, each round from another start, so that a busy moment or a warm cache favours none. */
async function measure(sets: Map<Trial, UntypedSet>, { runs, timeout }: Options, terminal: Terminal): Promise<void> {
  const options = { signal: terminal.signal, timeout };
  const progress = new Progress(terminal.err);
  const all = [...sets];
  try {
    for (let round = 0; round <= runs; round++) {
      for (const [trial, set] of all.map((_, i) => all[(i + round) % all.length])) {
        if (trial.failure) continue;
        progress.show(`${round === 0 ? "Warming up" : `Run ${round} of ${runs}`}: ${trial.strategy}`);
        try {
          if (round === 0) Object.assign(trial, await warmUp(set, options));
          else trial.ms.push(await time(set, options));
        } catch (error) {
          if (!(error instanceof SetwiseError) || !["unsupported", "timeout"].includes(error.code)) throw error;
          trial.failure = terminal.safe(error.message);
          if (all.every(([{ failure }]) => failure)) throw error;
        }
      }
    }
  } finally {
    progress.clear();
  }
  for (const [trial] of all) {
    const { length } = trial.ms.sort((a, b) => a - b);
    if (!trial.failure) trial.medianMs = (trial.ms[(length - 1) >> 1] + trial.ms[length >> 1]) / 2;
  }
}

/** The channel also hears the statements by which the planner chooses, which are in no plan. */
async function warmUp(set: UntypedSet, options: FetchOptions): Promise<Partial<Trial>> {
  const heard = { statements: 0, rowsRead: 0 };
  const hear = (message: unknown): void => {
    heard.statements++;
    heard.rowsRead += (message as QueryMessage).rows;
  };
  subscribe(STATEMENT_ENDS, hear);
  const { root } = await set.explain({ ...options, analyze: true }).finally(() => unsubscribe(STATEMENT_ENDS, hear));
  const uses = STRATEGIES.filter((strategy) => stepsIn(root).some((step) => step.strategy === strategy));
  return { uses, ...heard, rows: root.figures?.rows };
}

async function time(set: UntypedSet, options: FetchOptions): Promise<number> {
  const start = performance.now();
  for await (const _row of set.stream(options));
  return performance.now() - start;
}

function summary(trials: readonly Trial[], { out }: Terminal): string {
  const medians = trials.flatMap(({ medianMs }) => medianMs ?? []);
  const [fastest, slowest] = [Math.min(...medians), Math.max(...medians)];
  const head = ["Strategy", "Statements", "Rows read", "Fastest", "Slowest", "Median", "Ratio", ""];
  const rows = trials.flatMap(({ strategy, uses = [], statements = 0, rowsRead = 0, ms, medianMs }) => {
    if (medianMs === undefined) return [];
    const label = uses.length > 0 && uses.join() !== strategy ? `${strategy} (${uses.join(", ")})` : strategy;
    const figures = [grouped(statements), grouped(rowsRead), ...[ms[0], ms[ms.length - 1], medianMs].map(duration)];
    const meter = out.style(medianMs === fastest ? "green" : "yellow", bar(medianMs / slowest, 12));
    return [[label, ...figures, `${(medianMs / fastest).toFixed(1)}×`, meter]];
  });
  return joinLines([
    ...aligned([head.map((title) => out.style("bold", title)), ...rows], [1, 2, 3, 4, 5, 6]),
    ...trials.flatMap(({ strategy, failure }) => (failure ? ["", `${strategy} has no figures: ${failure}`] : [])),
  ]);
}
