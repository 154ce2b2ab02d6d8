import { comparator } from "./compare.js";
import { addScaled, type Scaled, toScaled } from "./decimal.js";
import { arithmetic, fromScaled, zeroOf } from "./numbers.js";
import type { Type } from "./types.js";

/** An average is a sum divided by a count, so it is the same float wherever it is taken. */
export type AggregateFunction = "count" | "sum" | "min" | "max";

/** Folds values that are not null. A state is never mutated, so `empty` can be shared. */
export interface Accumulator {
  readonly empty: unknown;
  add(state: unknown, value: unknown): unknown;
  finish(state: unknown): unknown;
}

const asIs = (state: unknown): unknown => state;

export function accumulator(fn: AggregateFunction, type: Type): Accumulator {
  if (fn === "count") return { empty: 0, add: (count) => (count as number) + 1, finish: asIs };
  if (fn === "sum" && type.kind === "decimal") {
    return {
      empty: toScaled(0),
      add: (sum, value) => addScaled(sum as Scaled, toScaled(value)),
      finish: (sum) => fromScaled(sum as Scaled, type),
    };
  }
  if (fn === "sum") return { empty: zeroOf(type), add: arithmetic("add", type), finish: asIs };
  const compare = comparator(type);
  const sign = fn === "min" ? -1 : 1;
  return {
    empty: null,
    add: (best, value) => (best === null || sign * compare(value, best) > 0 ? value : best),
    finish: asIs,
  };
}

/** The function that merges results taken over parts of the rows. */
export function mergeFunction(fn: AggregateFunction): AggregateFunction {
  return fn === "count" ? "sum" : fn;
}
