import { Layout, type Row } from "../../plan/evaluate.js";
import { BINDING, type FilterOp, type ScriptOp, type SliceOp, type UnnestOp } from "../../planner/physical.js";
import { untilAborted } from "../../source/abort.js";
import { Batch, sizeOf, wideBytes } from "../../source/row-size.js";
import { copy } from "../../values/copy.js";
import { itemType } from "../../values/types.js";
import { extensible, windows } from "../batches.js";
import { outputCheck } from "../output.js";
import type { Batches, Frame } from "../run.js";
import { SIZES } from "../sizes.js";
import { isCorrelated } from "./key-table.js";

export async function* filter(op: FilterOp, input: Batches): Batches {
  const passes = new Layout(op.provides).compile(op.condition);
  for await (const batch of input) yield batch.filter((row) => passes(row) === true);
}

export async function* slice(op: SliceOp, input: Batches, { bindings }: Frame): Batches {
  const end = op.offset + (op.limit ?? Number.POSITIVE_INFINITY);
  const bindingOf = isCorrelated(op) ? new Layout(op.provides).compile(BINDING) : () => 0;
  const seen = new Float64Array(bindings.length);
  let open = bindings.length;
  for await (const batch of input) {
    yield batch.filter((row) => {
      const rank = ++seen[bindingOf(row) as number];
      if (rank === end) open--;
      return rank > op.offset && rank <= end;
    });
    if (open === 0) return;
  }
}

export async function* unnest(op: UnnestOp, input: Batches, { bindings }: Frame): Batches {
  const layout = new Layout(op.input.provides);
  const [itemsOf, keysOf] = [layout.compile(op.array), layout.tuple(op.keys)];
  const bindingOf = isCorrelated(op) ? layout.compile(BINDING) : () => 0;
  const type = itemType(op.array.type);
  const valuesOf = (item: unknown): unknown[] =>
    type.kind === "object" ? type.fields.map(({ name }) => (item as Record<string, unknown>)[name]) : [item];
  for await (const batch of input) {
    yield batch.flatMap((row): Row[] => {
      const [keys, binding] = [keysOf(row), bindings[bindingOf(row) as number]];
      return ((itemsOf(row) as unknown[] | null) ?? []).map((item, i) => [
        i + 1,
        ...keys,
        ...valuesOf(item),
        ...binding,
      ]);
    });
  }
}

/** The size of a function's results is known only after a call. Once they prove wide, it is given fewer rows at a time. */
export async function* script(op: ScriptOp, input: Batches, { run }: Frame): Batches {
  const inputOf = new Layout(op.input.provides).compile(op.script.args[0]);
  const check = outputCheck(op.script.args[0]);
  let most = SIZES.batch;
  for await (const window of windows(input, SIZES.batch, run.windowBytes)) {
    for (let start = 0; start < window.rows.length; ) {
      run.signal.throwIfAborted();
      const rows = window.rows.slice(start, start + most);
      start += rows.length;
      const inputs = rows.map((row) => copy(inputOf(row)));
      if (check) for (const value of inputs) check(value);
      const results = await untilAborted(op.script.compute(inputs), run.signal);
      const batch = new Batch<Row>(rows.length);
      let wide = 0;
      for (let i = 0; i < rows.length; i++) {
        const size = sizeOf(results[i]);
        const row = extensible(rows[i], size);
        row.push(results[i]);
        wide += wideBytes(size);
        if (batch.add(row, size)) yield batch.take();
      }
      if (batch.rows.length > 0) yield batch.take();
      most = Math.min(most * 2, SIZES.batch, Math.ceil((rows.length * run.windowBytes) / wide));
    }
  }
}
