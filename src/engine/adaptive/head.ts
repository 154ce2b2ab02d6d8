import { Layout, type Row } from "../../plan/evaluate.js";
import type { Expr } from "../../plan/query.js";
import type { Op } from "../../planner/physical.js";
import { Memory } from "../../source/memory.js";
import { sizeOf, wideBytes } from "../../source/row-size.js";
import { type Batches, type Frame, withBudget } from "../run.js";

/** Reads an operator's first rows ahead, to learn how many it has, and then gives them to its real reader. */
export class Head {
  /** How many have come so far. */
  rows = 0;
  ended = false;
  readonly #op: Op;
  readonly #frame: Frame;
  readonly #held: Row[][] = [];
  #batches: AsyncIterator<Row[]> | undefined;
  #pulling: Promise<void> | undefined;
  #taken = false;
  #wide = 0;

  constructor(op: Op, frame: Frame) {
    this.#op = op;
    this.#frame = frame.limited ? { ...frame, limited: false } : frame;
  }

  /** Whether it is known to have at most so many rows. It stops reading ahead at a window's bytes, or for its real reader. */
  async endsWithin(most: number): Promise<boolean> {
    const { windowBytes } = this.#frame.run;
    while (!this.ended && !this.#taken && this.rows <= most && this.#wide < windowBytes) await this.#pull();
    return this.ended && this.rows <= most;
  }

  /** A frame in which the operator gives these rows, and does not run again. */
  resumedIn(frame: Frame): Frame {
    const { execute } = frame.run;
    const resuming = (op: Op, at: Frame): Batches => (op === this.#op && !this.#taken ? this.#all() : execute(op, at));
    return { ...frame, run: { ...frame.run, execute: resuming } };
  }

  async close(): Promise<void> {
    this.#taken = true;
    if (this.ended) return;
    const closing = this.#batches?.return?.();
    // A statement that is still fetching ends only once its signal has stopped it.
    if (this.#pulling) closing?.catch(() => {});
    else await closing;
  }

  #all(): Batches {
    this.#taken = true;
    return this.#rest();
  }

  async *#rest(): Batches {
    try {
      while (this.#held.length > 0 || !this.ended) {
        if (this.#held.length > 0) yield this.#held.shift() as Row[];
        else await this.#pull();
      }
    } finally {
      await this.close();
    }
  }

  /** A failure stays in `#pulling`, so that whoever reads next meets it too. */
  #pull(): Promise<void> {
    this.#batches ??= this.#frame.run.execute(this.#op, this.#frame)[Symbol.asyncIterator]();
    this.#pulling ??= this.#batches.next().then((result) => {
      this.#pulling = undefined;
      if (result.done) this.ended = true;
      else {
        this.#held.push(result.value);
        this.rows += result.value.length;
        if (!this.#taken) for (const row of result.value) this.#wide += wideBytes(sizeOf(row));
      }
    });
    return this.#pulling;
  }
}

/** Runs a plan that stands in for another, and gives its rows with the values of `outputs`. */
export async function* executeAs(plan: Op, outputs: readonly Expr[], frame: Frame): Batches {
  const { provides } = plan;
  const batches = frame.run.execute(plan, frame);
  if (provides.length === outputs.length && provides.every((expr, i) => expr === outputs[i])) return yield* batches;
  const tuple = new Layout(provides).tuple(outputs);
  for await (const batch of batches) yield batch.map((row) => tuple(row));
}

/** All the rows of such a plan, or undefined if they hold more than `maxBytes` wide bytes. */
export function rowsIfFit(
  plan: Op,
  outputs: readonly Expr[],
  frame: Frame,
  maxBytes: number,
): Promise<Row[] | undefined> {
  return frame.run.budget.ifFits(maxBytes, async (part) => {
    const memory = new Memory(part, "related");
    const rows: Row[] = [];
    try {
      for await (const batch of executeAs(plan, outputs, { ...frame, run: withBudget(frame.run, part) })) {
        for (const row of batch) {
          memory.hold(row);
          rows.push(row);
        }
      }
      return rows;
    } finally {
      memory.release();
    }
  });
}
