import { Layout, type Row } from "../../plan/evaluate.js";
import { BINDING, type SortOp } from "../../planner/physical.js";
import { Memory } from "../../source/memory.js";
import { BATCH_BYTES, sizeOf } from "../../source/row-size.js";
import { orderComparator } from "../../values/compare.js";
import { paced } from "../batches.js";
import type { Batches, Frame } from "../run.js";
import { SIZES } from "../sizes.js";
import { isCorrelated } from "./key-table.js";
import { sortPaced } from "./sort-paced.js";

/** A row's ordering values, then the row. */
type Entry = unknown[];

/** Under a limit, it holds little more than twice the rows that can still be among the first. */
export async function* sort(op: SortOp, input: Batches | readonly Row[][], { run }: Frame): Batches {
  const memory = new Memory(run.budget, "sort", sizeOf(op.order.map(() => null)));
  const layout = new Layout(op.provides);
  const keysOf = layout.tuple(op.order.map(({ by }) => by));
  const comparators = op.order.map(({ by, descending }) => orderComparator(by.type, descending));
  const rowOf = (entry: Entry): Row => entry[comparators.length] as Row;
  const bindingOf = isCorrelated(op) ? layout.compile(BINDING) : undefined;

  // The other ordering values are the row's own.
  const computed = op.order.flatMap(({ by }, i) => (by.kind === "call" ? [i] : []));

  function hold(entry: Entry): void {
    let size = sizeOf(rowOf(entry));
    for (const i of computed) size += sizeOf(entry[i]);
    memory.hold(entry, size);
  }

  function compare(a: Entry, b: Entry): number {
    for (let i = 0; i < comparators.length; i++) {
      const order = comparators[i](a[i], b[i]);
      if (order !== 0) return order;
    }
    return 0;
  }

  let entries: Entry[] = [];
  let threshold = SIZES.batch;
  let wideThreshold = nextWideThreshold();
  let last: Entry | undefined;

  /** Twice what it holds, if memory allows. */
  function nextWideThreshold(): number {
    return memory.wide + Math.min(Math.max(BATCH_BYTES, memory.wide), run.budget.share);
  }

  async function trim(keep: number): Promise<void> {
    const seen = new Map<unknown, number>();
    entries = (await sortPaced(entries, compare, run.signal)).filter((entry) => {
      const binding = bindingOf?.(rowOf(entry));
      const rank = seen.get(binding) ?? 0;
      seen.set(binding, rank + 1);
      return rank < keep;
    });
    memory.release();
    for (const entry of entries) hold(entry);
    wideThreshold = nextWideThreshold();
    threshold = Math.max(SIZES.batch, entries.length * 2);
    if (!bindingOf) last = entries[keep - 1];
  }

  let wide: number;
  try {
    for await (const batch of input) {
      for (const row of batch) {
        const entry = keysOf(row);
        entry.push(row);
        if (last && compare(entry, last) >= 0) continue;
        entries.push(entry);
        hold(entry);
        if (op.keep !== undefined && memory.wide > wideThreshold) await trim(op.keep);
      }
      if (op.keep !== undefined && entries.length > threshold) await trim(op.keep);
    }
  } finally {
    // Its rows now pass to its reader, who counts those that it keeps.
    wide = memory.wide;
    memory.release();
  }
  const rows = (await sortPaced(entries, compare, run.signal)).map(rowOf);
  entries = [];
  yield* paced(rows, wide, run.signal);
}
