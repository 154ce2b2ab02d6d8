import type { Row } from "../plan/evaluate.js";
import type { Op } from "../planner/physical.js";
import { bridgeOrScan } from "./adaptive/bridge-or-scan.js";
import { choose } from "./adaptive/choose.js";
import { executeAs } from "./adaptive/head.js";
import { pushdown } from "./adaptive/pushdown.js";
import { inBatches, timed } from "./batches.js";
import { fetchRows } from "./fetch.js";
import { aggregate } from "./operators/aggregate.js";
import { bridge } from "./operators/bridge.js";
import { lookup } from "./operators/lookup.js";
import { filter, script, slice, unnest } from "./operators/row-operators.js";
import { scanJoin } from "./operators/scan-join.js";
import { sort } from "./operators/sort.js";
import { sortRuns } from "./operators/sort-runs.js";
import { type Batches, count, type Frame } from "./run.js";

/** Runs an operator. Its reader owns the rows that it gives, and may append to them. */
export function execute(op: Op, frame: Frame): Batches {
  const { run } = frame;
  const batches = start(op, frame);
  return run.figures ? timed(batches, (ms, rows) => [count(run, op, "ms", ms), count(run, op, "rows", rows)]) : batches;
}

function start(op: Op, outer: Frame): Batches {
  const readsAll = op.kind === "join" || op.kind === "aggregate" || (op.kind === "sort" && !op.presorted);
  const limited = op.kind === "slice" ? op.limit !== undefined : outer.limited === true && !readsAll;
  const frame = limited === (outer.limited === true) ? outer : { ...outer, limited };
  const input = (unary: { input: Op }): Batches => frame.run.execute(unary.input, frame);
  switch (op.kind) {
    case "fetch":
      return fetchRows(op, op.fragment, frame.run);
    case "values":
      return copies(op.rows);
    case "bindings":
      return copies(frame.bindings);
    case "join":
      if (op.strategy === "fetch") return scanJoin(op, frame);
      return op.scan && !frame.run.attempt.isRetry ? bridgeOrScan(op, frame) : bridge(op, frame);
    case "choice":
      return frame.run.attempt.isRetry ? executeAs(op.input, op.provides, frame) : choose(op, frame);
    case "pushdown":
      return frame.run.attempt.isRetry ? executeAs(op.input, op.provides, frame) : pushdown(op, frame);
    case "lookup":
      return lookup(op, frame);
    case "filter":
      return filter(op, input(op));
    case "sort":
      return (op.presorted ? sortRuns : sort)(op, input(op), frame);
    case "slice":
      return slice(op, input(op), frame);
    case "aggregate":
      return aggregate(op, input(op), frame);
    case "unnest":
      return unnest(op, input(op), frame);
    case "script":
      return script(op, input(op), frame);
  }
}

async function* copies(rows: readonly (readonly unknown[])[]): Batches {
  for (const batch of inBatches(rows as Row[])) yield batch.map((row) => [...row]);
}
