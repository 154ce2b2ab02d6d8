import type { Aggregate } from "../../../src/plan/query.js";
import type { Memory } from "../../../src/source/memory.js";
import { accumulator } from "../../../src/values/aggregates.js";
import { finite, fromScaled } from "../../../src/values/numbers.js";
import { isExact, type Type } from "../../../src/values/types.js";
import { BLOCK } from "../column-cache/blocks.js";
import { fromUnits, SAFE } from "../column-cache/units.js";
import type { Floats } from "../column-cache/vector.js";
import { constant, withDoubles } from "./loops.js";
import type { Scope } from "./scope.js";
import { type VectorExpression, vectorExpressionOf } from "./vector-expressions.js";

/** One aggregate, for groups that are numbered from zero. */
export interface Fold {
  /** Starts the next group. */
  open(): void;
  add(rows: Int32Array, groups: Float64Array): void;
  result(group: number): unknown;
}

/** How an aggregate takes in a block of values. */
interface Steps {
  grouped(states: number[], groups: Float64Array, values: Float64Array, count: number): void;
  /** While there is one group: its next state, kept meanwhile in a local variable, which is much quicker than an array. */
  single?(before: number, values: Floats, places: Int32Array): number;
}

const IN_ORDER = Int32Array.from({ length: BLOCK }, (_, i) => i);

export function foldOf(aggregate: Aggregate, scope: Scope, memory: Memory): Fold {
  const { fn, arg, type } = aggregate;
  const compiled = arg ? vectorExpressionOf(arg, scope) : { run: constant(1), scale: 0, bound: 1 };
  if (!compiled) return generalFold(aggregate, scope, memory);
  if (fn === "count") return vectorFold(compiled, 0, counting, (count) => count);
  if (fn === "sum") return isExact(type) ? exactSum(compiled, type) : vectorFold(compiled, 0, floatSum, finite);
  const convert = fromUnits(type, compiled.scale);
  return vectorFold(compiled, Number.NaN, picking(fn === "min" ? -1 : 1), (best) =>
    Number.isNaN(best) ? null : convert(best),
  );
}

function generalFold({ fn, arg, type }: Aggregate, scope: Scope, memory: Memory): Fold {
  const valueAt = arg ? scope.getter(arg) : () => true;
  const { empty, add, finish } = accumulator(fn, type);
  const states: unknown[] = [];
  return {
    open: () => void states.push(empty),
    add(rows, groups) {
      for (let i = 0; i < rows.length; i++) {
        const value = valueAt(rows[i]);
        if (value === null) continue;
        const state = add(states[groups[i]], value);
        if (state === value) memory.replace(states[groups[i]], state);
        states[groups[i]] = state;
      }
    },
    result: (group) => finish(states[group]),
  };
}

function vectorFold(
  compiled: VectorExpression,
  empty: number,
  { grouped, single }: Steps,
  finish: (state: number, group: number) => unknown,
): Fold {
  const states: number[] = [];
  return {
    open: () => void states.push(empty),
    add(rows, groups) {
      const isSingle = states.length === 1 && single !== undefined;
      if (isSingle && compiled.keys) states[0] = single(states[0], compiled.keys, rows);
      else
        withDoubles((values) => {
          compiled.run(rows, values);
          if (isSingle) states[0] = single(states[0], values, IN_ORDER.subarray(0, rows.length));
          else grouped(states, groups, values, rows.length);
        });
    },
    result: (group) => finish(states[group], group),
  };
}

const counting: Steps = {
  grouped(counts, groups, values, count) {
    for (let i = 0; i < count; i++) if (!Number.isNaN(values[i])) counts[groups[i]]++;
  },
  single(before, values, places) {
    let present = 0;
    for (let i = 0, count = places.length; i < count; i++) if (!Number.isNaN(values[places[i]])) present++;
    return before + present;
  },
};

const floatSum: Required<Steps> = {
  grouped(sums, groups, values, count) {
    for (let i = 0; i < count; i++) if (!Number.isNaN(values[i])) sums[groups[i]] += values[i];
  },
  single(before, values, places) {
    let sum = +before;
    for (let i = 0, count = places.length; i < count; i++) {
      const value = values[places[i]];
      if (!Number.isNaN(value)) sum += value;
    }
    return sum;
  },
};

const beats = (sign: number, value: number, best: number): boolean => sign * value > sign * best || Number.isNaN(best);

function picking(sign: number): Steps {
  return {
    grouped(best, groups, values, count) {
      for (let i = 0; i < count; i++) if (beats(sign, values[i], best[groups[i]])) best[groups[i]] = values[i];
    },
    single(before, values, places) {
      let best = +before;
      for (let i = 0; i < places.length; i++) if (beats(sign, values[places[i]], best)) best = values[places[i]];
      return best;
    },
  };
}

/** Adds doubles for as long as that is exact, and then moves the sum so far to a bigint. */
function exactSum(compiled: VectorExpression, type: Type): Fold {
  const carried = new Map<number, bigint>();
  const total = (sum: number, group: number): bigint => (carried.get(group) ?? 0n) + BigInt(sum);
  const grouped: Steps["grouped"] = (sums, groups, values, count) => {
    for (let i = 0; i < count; i++) {
      const group = groups[i];
      const sum = sums[group] + values[i];
      if (Math.abs(sum) <= SAFE) sums[group] = sum;
      else if (!Number.isNaN(sum)) {
        carried.set(group, total(sums[group], group));
        sums[group] = values[i];
      }
    }
  };
  const single: Steps["single"] = (before, values, places) => {
    const sum = floatSum.single(0, values, places);
    if (Math.abs(before + sum) <= SAFE) return before + sum;
    carried.set(0, total(before, 0));
    return sum;
  };
  const steps = compiled.bound * BLOCK <= SAFE ? { grouped, single } : { grouped };
  return vectorFold(compiled, 0, steps, (sum, group) =>
    fromScaled({ units: total(sum, group), scale: compiled.scale }, type),
  );
}
