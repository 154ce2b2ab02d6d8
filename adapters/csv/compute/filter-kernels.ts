import type { Comparison } from "../../../src/values/operators.js";
import type { Floats } from "../column-cache/vector.js";
import { withDoubles } from "./loops.js";
import type { Kernel } from "./scope.js";

// These loops add a test's result where they might branch on it, since rows in no order would mislead a branch.

/** Both methods write the rows that pass a condition to the front of a block, and count them. */
export interface FilterKernel {
  /** Tests the rows in the block. */
  among(rows: Int32Array): number;
  /** Tests as many rows as the block is long, starting at `from`. */
  onwards(from: number, block: Int32Array): number;
}

const [LESS, GREATER, EQUAL] = [1 << 1, 1 << 2, 1 << 3];
const ORDERS: Readonly<Record<Comparison, number>> = {
  eq: EQUAL,
  ne: LESS | GREATER,
  lt: LESS,
  lte: LESS | EQUAL,
  gt: GREATER,
  gte: GREATER | EQUAL,
};

export const EVERY_ROW: FilterKernel = {
  among: (rows) => rows.length,
  onwards(from, block) {
    for (let i = 0, count = block.length; i < count; i++) block[i] = (from + i) | 0;
    return block.length;
  },
};

export function whereTrue(test: Kernel): FilterKernel {
  const among = (rows: Int32Array): number =>
    withDoubles((results) => {
      test(rows, results);
      return keepTrue(rows, results);
    });
  return {
    among,
    onwards(from, block) {
      EVERY_ROW.onwards(from, block);
      return among(block);
    },
  };
}

/** Compares a column with a constant where it lies, with no block of operands or of results. */
export function whereCompares(keys: Floats, op: Comparison, value: number): FilterKernel {
  const orders = ORDERS[op];
  return {
    among: (rows) => orderedAmong(rows, keys, orders, value),
    onwards: (from, block) => orderedOnwards(from, block, keys, orders, value),
  };
}

function keepTrue(rows: Int32Array, results: Float64Array): number {
  let kept = 0;
  for (let i = 0, count = rows.length; i < count; i++) {
    rows[kept] = rows[i];
    kept += +(results[i] === 1);
  }
  return kept;
}

/** One or zero. With a null neither test holds, and no operator has the bit for that. */
const passes = (key: number, orders: number, value: number): number =>
  (orders >> (+(key <= value) | (+(key >= value) << 1))) & 1;

function orderedAmong(rows: Int32Array, keys: Floats, orders: number, value: number): number {
  let kept = 0;
  for (let i = 0, count = rows.length; i < count; i++) {
    const row = rows[i];
    rows[kept] = row;
    kept = (kept + passes(keys[row], orders, value)) | 0;
  }
  return kept;
}

function orderedOnwards(from: number, block: Int32Array, keys: Floats, orders: number, value: number): number {
  let kept = 0;
  // Conversions before the loop spare it a check of each argument's type in every turn.
  const bits = orders | 0;
  const limit = +value;
  for (let row = from | 0, end = (from + block.length) | 0; row < end; row++) {
    block[kept] = row;
    kept = (kept + passes(keys[row], bits, limit)) | 0;
  }
  return kept;
}
