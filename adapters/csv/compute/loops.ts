import { finite } from "../../../src/values/numbers.js";
import type { Comparison } from "../../../src/values/operators.js";
import { BLOCK } from "../column-cache/blocks.js";
import type { Floats } from "../column-cache/vector.js";
import type { Kernel } from "./scope.js";

// Each operator as a loop of its own over doubles, in which NaN is null. The result replaces the first operand.

type Doubles = Float64Array;
export type Loop = (a: Doubles, b: Doubles, count: number) => void;

const NULL = Number.NaN;
const spare: Doubles[] = [];

/** Lends a block's worth of doubles for work that does not wait. */
export function withDoubles<T>(work: (doubles: Doubles) => T): T {
  const doubles = spare.pop() ?? new Float64Array(BLOCK);
  const result = work(doubles);
  spare.push(doubles);
  return result;
}

/** Applies a loop to the first operand and each of the others in turn. */
export function folding(loop: Loop, [first, ...others]: readonly Kernel[]): Kernel {
  return (rows, out) => {
    first(rows, out);
    withDoubles((operand) => {
      for (const other of others) {
        other(rows, operand);
        loop(out, operand, rows.length);
      }
    });
  };
}

export function choosing(test: Kernel, yes: Kernel, no: Kernel): Kernel {
  return (rows, out) => {
    no(rows, out);
    withDoubles((tests) =>
      withDoubles((values) => {
        test(rows, tests);
        yes(rows, values);
        for (let i = 0; i < rows.length; i++) if (tests[i] === 1) out[i] = values[i];
      }),
    );
  };
}

export function gathering(keys: Floats): Kernel {
  return (rows, out) => gather(keys, rows, out);
}

function gather(keys: Floats, rows: Int32Array, out: Doubles): void {
  for (let i = 0, count = rows.length; i < count; i++) out[i] = keys[rows[i]];
}

export function constant(value: number): Kernel {
  return (rows, out) => void out.fill(value, 0, rows.length);
}

export function among(operand: Kernel, members: ReadonlySet<number | undefined>): Kernel {
  return (rows, out) => {
    operand(rows, out);
    for (let i = 0; i < rows.length; i++) if (!Number.isNaN(out[i])) out[i] = members.has(out[i]) ? 1 : 0;
  };
}

/** Throws where a float has overflowed. */
export function checked(operand: Kernel): Kernel {
  return (rows, out) => {
    operand(rows, out);
    for (let i = 0; i < rows.length; i++) if (Math.abs(out[i]) > Number.MAX_VALUE) finite(out[i]);
  };
}

function comparing(less: number, equal: number, greater: number): Loop {
  // A table in place of branches, which rows in no order would mislead. With a null, no test holds.
  const results = Float64Array.of(NULL, less, greater, equal);
  return (a, b, count) => {
    for (let i = 0; i < count; i++) a[i] = results[+(a[i] <= b[i]) + 2 * +(a[i] >= b[i])];
  };
}

function joining(decisive: number): Loop {
  return (a, b, count) => {
    for (let i = 0; i < count; i++) if (a[i] !== decisive && b[i] !== 1 - decisive) a[i] = b[i];
  };
}

type Name = Comparison | "same" | "and" | "or" | "coalesce" | "add" | "sub" | "mul" | "div";

export const LOOPS: Readonly<Record<Name, Loop>> = {
  eq: comparing(0, 1, 0),
  ne: comparing(1, 0, 1),
  lt: comparing(1, 0, 0),
  lte: comparing(1, 1, 0),
  gt: comparing(0, 0, 1),
  gte: comparing(0, 1, 1),
  and: joining(0),
  or: joining(1),
  same(a, b, count) {
    for (let i = 0; i < count; i++) a[i] = a[i] === b[i] || (Number.isNaN(a[i]) && Number.isNaN(b[i])) ? 1 : 0;
  },
  coalesce(a, b, count) {
    for (let i = 0; i < count; i++) if (Number.isNaN(a[i])) a[i] = b[i];
  },
  add(a, b, count) {
    for (let i = 0; i < count; i++) a[i] += b[i];
  },
  sub(a, b, count) {
    for (let i = 0; i < count; i++) a[i] -= b[i];
  },
  mul(a, b, count) {
    for (let i = 0; i < count; i++) a[i] *= b[i];
  },
  div(a, b, count) {
    for (let i = 0; i < count; i++) a[i] = b[i] === 0 ? NULL : a[i] / b[i];
  },
};
