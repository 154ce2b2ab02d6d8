import { Layout, type Row } from "../../plan/evaluate.js";
import { BINDING, type Branch, type BranchResult, type LookupOp } from "../../planner/physical.js";
import { Memory } from "../../source/memory.js";
import { Batch, sizeOf } from "../../source/row-size.js";
import { copy } from "../../values/copy.js";
import type { Hash } from "../../values/keys.js";
import { extensible, windows } from "../batches.js";
import { type Batches, type Frame, fail, once, topFrame, withBudget } from "../run.js";
import { SIZES } from "../sizes.js";
import { BindingLimit, type Bindings, bindRows } from "./bindings.js";

/** What a branch gave, by the index of each binding that had rows. */
interface Gathered {
  /** For each of the branch's results. */
  readonly values: readonly unknown[][];
  /** The bytes that a row with this binding receives. */
  readonly sizes: Float64Array;
}

/**
 * Answers subqueries for a window of rows at a time, never for one row. The size of the related rows is not known
 * before they are read. If they outgrow their share of memory, they are dropped and the window is answered in parts.
 */
export async function* lookup(op: LookupOp, frame: Frame): Batches {
  const { run } = frame;
  const { budget } = run;
  const layout = new Layout(op.input.provides);
  const limit = new BindingLimit();
  let { repeats } = frame;
  const first = frame.limited ? Math.min(SIZES.batch, run.window) : run.window;
  for await (const window of windows(run.execute(op.input, frame), run.window, run.windowBytes, first)) {
    repeats ||= window.isFull;
    for (let start = 0; start < window.rows.length; ) {
      const { rows, bindings } = bindRows(op.branches, window.rows, start, limit.most, layout);
      const count = Math.max(...bindings.map(({ distinct }) => distinct.length));
      const { share } = budget;
      // The rows of one binding cannot be split, so only the query's limit bounds them.
      const found = await budget.ifFits(count > 1 ? share : undefined, async (part) => ({
        ...(await gatherAll(op, bindings, { ...frame, run: withBudget(run, part), repeats })),
        peak: part.peak,
      }));
      if (!found) {
        limit.shrink(count);
        repeats = true;
        continue;
      }
      limit.adapt(count, found.peak / share);
      start += rows.length;
      budget.root.buffered += found.wide;
      try {
        yield* withResults(op, rows, bindings, found.gathered, layout);
      } finally {
        budget.root.buffered -= found.wide;
      }
    }
  }
}

/** Runs every branch at once. `wide` is the wide bytes of what they gave for these bindings. */
async function gatherAll(
  { branches }: LookupOp,
  bindings: readonly Bindings[],
  { run, repeats }: Frame,
): Promise<{ gathered: Gathered[]; wide: number }> {
  const memory = new Memory(run.budget, "related");
  try {
    const gathered = await Promise.all(
      branches.map((branch, i) =>
        branch.params.length === 0
          ? once(run, branch, (whole) => gather(branch, topFrame(whole), new Memory(whole.budget, "keys")))
          : gather(branch, { run, bindings: bindings[i].distinct, repeats }, memory),
      ),
    );
    return { gathered, wide: memory.wide };
  } catch (error) {
    fail(run, error);
    throw error;
  } finally {
    memory.release();
  }
}

async function gather({ plan, params, results }: Branch, frame: Frame, memory: Memory): Promise<Gathered> {
  const layout = new Layout(plan.provides);
  const bindingOf = params.length > 0 ? layout.compile(BINDING) : () => 0;
  const folds = results.map((result) => folder(result, layout));
  const values = results.map(() => new Array<unknown>(frame.bindings.length));
  const sizes = new Float64Array(frame.bindings.length);
  const givesValues = results.some(({ take }) => take !== "in");
  for await (const batch of frame.run.execute(plan, frame)) {
    for (const row of batch) {
      const size = sizeOf(row);
      memory.hold(row, size);
      const index = bindingOf(row) as number;
      if (givesValues) sizes[index] += size;
      for (let i = 0; i < folds.length; i++) values[i][index] = folds[i](values[i][index], row);
    }
  }
  return { values, sizes };
}

/** Appends the results to the rows. Each row gets copies of its own, so they are made a batch at a time. */
function* withResults(
  { branches }: LookupOp,
  rows: readonly Row[],
  bindings: readonly Bindings[],
  gathered: readonly Gathered[],
  layout: Layout,
): Generator<Row[]> {
  const readers = branches.flatMap(({ results }, b) =>
    results.map((result, i) => ({
      indexes: bindings[b].indexes,
      valueFor: reader(result, gathered[b].values[i], layout),
    })),
  );
  const batch = new Batch<Row>(rows.length);
  for (let i = 0; i < rows.length; i++) {
    let size = 0;
    for (let b = 0; b < gathered.length; b++) size += gathered[b].sizes[bindings[b].indexes[i]];
    const row = extensible(rows[i], size);
    for (const { indexes, valueFor } of readers) row.push(valueFor(row, indexes[i]));
    if (batch.add(row, size)) yield batch.take();
  }
  if (batch.rows.length > 0) yield batch.take();
}

function folder({ take, outputs }: BranchResult, layout: Layout): (state: unknown, row: Row) => unknown {
  if (take === "in") {
    const hash = layout.hash(outputs);
    return (keys = new Set(), row) => (keys as Set<Hash>).add(hash(row));
  }
  const value = layout.compile(outputs[0]);
  if (take === "first") return (first, row) => (first === undefined ? value(row) : first);
  return (items = [], row) => {
    (items as unknown[]).push(value(row));
    return items;
  };
}

function reader(
  { subquery, take }: BranchResult,
  values: readonly unknown[],
  layout: Layout,
): (row: Row, index: number) => unknown {
  if (take === "in") {
    const probe = layout.probe(subquery.args);
    return (row, index) => values[index] !== undefined && probe(row, values[index] as Set<Hash>);
  }
  const empty = take === "all" ? [] : subquery.mode === "exists" ? false : null;
  // Rows that share a binding must not share objects: a caller may change one of them.
  return (_, index) => copy(values[index] ?? empty);
}
