import { Layout, type Row } from "../../plan/evaluate.js";
import type { SortOp } from "../../planner/physical.js";
import { Memory } from "../../source/memory.js";
import type { Batches, Frame } from "../run.js";
import { sort } from "./sort.js";

/**
 * Sorts rows that already follow the first orderings, so that only ties are left. Each run of ties is given as soon
 * as it ends, which lets a limit above stop the source.
 */
export async function* sortRuns(op: SortOp, input: Batches, frame: Frame): Batches {
  const memory = new Memory(frame.run.budget, "sort");
  const leading = op.order.slice(0, op.presorted).map(({ by }) => by);
  const runOf = new Layout(op.provides).hash(leading, true);
  let open: Row[] = [];
  try {
    for await (const batch of input) {
      if (batch.length === 0) continue;
      const last = runOf(batch[batch.length - 1]);
      const start = batch.findIndex((row) => runOf(row) === last);
      if (start > 0 || (open.length > 0 && runOf(open[0]) !== last)) {
        memory.release();
        yield* sort(op, [open, batch.slice(0, start)], frame);
        open = [];
      }
      for (let i = start; i < batch.length; i++) {
        open.push(batch[i]);
        memory.hold(batch[i]);
      }
    }
  } finally {
    memory.release();
  }
  yield* sort(op, [open], frame);
}
