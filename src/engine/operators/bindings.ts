import type { Evaluator, Layout, Row } from "../../plan/evaluate.js";
import type { Branch } from "../../planner/physical.js";
import type { Hash } from "../../values/keys.js";
import { isComparable } from "../../values/types.js";

/** The values that some rows give to the parameters of one branch of a look-up. */
export class Bindings {
  /** Each is its own index, then the values. */
  readonly distinct: Row[] = [];
  /** For each row, the index of its binding. */
  readonly indexes: number[] = [];
  readonly #known = new Map<Hash, number>();
  readonly #values: (row: Row) => unknown[];
  readonly #hash: Evaluator;

  constructor({ params }: Branch, layout: Layout) {
    this.#values = layout.tuple(params);
    this.#hash = params.every(({ type }) => isComparable(type)) ? layout.hash(params, true) : (row) => row;
  }

  /** Takes the next row, unless that would make more than `most` distinct bindings. */
  add(row: Row, most: number): boolean {
    const key = this.#hash(row);
    let index = this.#known.get(key);
    if (index === undefined) {
      index = this.distinct.length;
      if (index >= most) return false;
      this.#known.set(key, index);
      this.distinct.push([index, ...this.#values(row)]);
    }
    this.indexes.push(index);
    return true;
  }
}

/** Takes the rows of a window from `start` on, for as long as no branch has more than `most` distinct bindings. */
export function bindRows(
  branches: readonly Branch[],
  window: readonly Row[],
  start: number,
  most: number,
  layout: Layout,
): { rows: readonly Row[]; bindings: Bindings[] } {
  const bindings = branches.map((branch) => new Bindings(branch, layout));
  for (let end = start; end < window.length; end++)
    for (const each of bindings) if (!each.add(window[end], most)) return { rows: window.slice(start, end), bindings };
  return { rows: start === 0 ? window : window.slice(start), bindings };
}

/** After related rows did not fit, the next try takes at most this many bindings, and shows how wide the rows are. */
const TRIAL = 64;
/** The most by which the limit falls or rises in one step. */
const STEP = 8;

/** How many bindings a look-up asks about at once. There is no limit until their related rows once fail to fit. */
export class BindingLimit {
  most = Number.POSITIVE_INFINITY;

  /** The related rows of `count` bindings did not fit. */
  shrink(count: number): void {
    this.most = Math.min(TRIAL, Math.ceil(count / STEP));
  }

  /** Those of `count` bindings took this fraction of their share. It aims for half, since the next may be wider. */
  adapt(count: number, fraction: number): void {
    if (Number.isFinite(this.most)) this.most = Math.ceil(Math.min(this.most * STEP, count / fraction / 2));
  }
}
