import type { Call } from "../../../src/plan/nodes.js";
import { orToList } from "../../../src/plan/or-to-list.js";
import type { Expr } from "../../../src/plan/query.js";
import { toScaled } from "../../../src/values/decimal.js";
import { isComparison } from "../../../src/values/operators.js";
import { isExact, scaleOf, type Type } from "../../../src/values/types.js";
import { POWERS, SAFE, toUnits } from "../column-cache/units.js";
import type { Floats } from "../column-cache/vector.js";
import { type FilterKernel, whereCompares } from "./filter-kernels.js";
import { among, checked, choosing, constant, folding, gathering, LOOPS } from "./loops.js";
import { type Kernel, rowByRow, type Scope } from "./scope.js";

/** An expression that is evaluated a block of rows at a time, as `toUnits` gives values. */
export interface VectorExpression {
  readonly run: Kernel;
  readonly scale: number;
  /** No exact result is further from zero. It is made only if that proves that it never rounds. */
  readonly bound: number;
  /** The column's keys, if it only reads one. */
  readonly keys?: Floats;
  /** Its result, if that is the same for all rows. */
  readonly value?: number;
  /** For a condition, a quicker way to the rows that pass than to `run` it. */
  readonly filter?: FilterKernel;
}

/** Every boolean has a vector form. An expression that has none is evaluated a row at a time. */
export function vectorExpressionOf(expr: Expr, scope: Scope): VectorExpression | undefined {
  const compiled = compile(expr, scope);
  if (!compiled) return undefined;
  const run: Kernel = (rows, out) => {
    try {
      compiled.run(rows, out);
    } catch {
      // The vector form also evaluates the operands that `and`, `or` and `when` would skip, and their errors must not count.
      rowByRow(unitsAt(expr, scope, compiled.scale))(rows, out);
    }
  };
  return { ...compiled, run };
}

/** Whether a double holds every value of the type. */
function isDouble({ kind }: Type): boolean {
  return kind === "boolean" || kind === "float" || kind === "timestamp";
}

const plain = (run: Kernel): VectorExpression => ({ run, scale: 0, bound: 0 });

function exact(run: Kernel, scale: number, bound: number): VectorExpression | undefined {
  return bound <= SAFE && scale < POWERS.length ? { run, scale, bound } : undefined;
}

function exactConstant(value: number, scale: number): VectorExpression | undefined {
  const compiled = exact(constant(value), scale, Math.abs(value) || 0);
  return compiled && { ...compiled, value };
}

function unitsAt(expr: Expr, scope: Scope, scale: number): (row: number) => number {
  const valueAt = scope.getter(expr);
  return (row) => toUnits(valueAt(row), expr.type, scale) as number;
}

function compile(expr: Expr, scope: Scope): VectorExpression | undefined {
  if (!isDouble(expr.type)) return isExact(expr.type) ? direct(expr, scope) : undefined;
  const numberAt = (): ((row: number) => number) => unitsAt(expr, scope, 0);
  const memoised = scope.memoised(expr, numberAt);
  return memoised ? plain(memoised) : (direct(expr, scope) ?? plain(rowByRow(numberAt())));
}

function direct(expr: Expr, scope: Scope): VectorExpression | undefined {
  switch (expr.kind) {
    case "literal": {
      const { value, type } = expr;
      const scale = type.kind === "decimal" && value !== null ? toScaled(value).scale : 0;
      const units = toUnits(value, type, scale);
      if (units === undefined) return undefined;
      return isExact(type) ? exactConstant(units, scale) : { ...plain(constant(units)), value: units };
    }
    case "column": {
      const vector = scope.vector(expr);
      if (vector?.kind !== "numbers") return undefined;
      const run = gathering(vector.keys);
      const compiled = isExact(expr.type) ? exact(run, vector.scale, vector.bound) : plain(run);
      return compiled && { ...compiled, keys: vector.keys };
    }
    case "list": {
      const [arg] = expr.args;
      const compiled = expr.args.length === 1 ? compile(arg, scope) : undefined;
      return (
        compiled &&
        plain(among(compiled.run, new Set(expr.values.map((value) => toUnits(value, arg.type, compiled.scale)))))
      );
    }
    case "call": {
      const folded = orToList(expr);
      const vectorized = folded.args.map((arg) => compile(arg, scope));
      return vectorized.every((compiled) => compiled !== undefined) ? called(folded, vectorized) : undefined;
    }
    default:
      return undefined;
  }
}

function called({ op, type, args }: Call<Expr>, vectorized: readonly VectorExpression[]): VectorExpression | undefined {
  const [a, b] = vectorized;
  if (op === "and" || op === "or") return plain(folding(LOOPS[op], runsOf(vectorized)));
  if (op === "not") return plain(folding(LOOPS.sub, [constant(1), a.run]));
  if (op === "isNull") return plain(folding(LOOPS.same, [a.run, constant(Number.NaN)]));
  if (op === "widen" && type.kind === "float") return plain(folding(LOOPS.div, [a.run, constant(POWERS[a.scale])]));
  if (op === "widen") return isExact(args[0].type) && a.scale <= (scaleOf(type) ?? a.scale) ? a : undefined;
  if (op === "mul" && isExact(type))
    return exact(folding(LOOPS.mul, [a.run, b.run]), a.scale + b.scale, a.bound * b.bound);

  const operands = aligned(op === "when" ? vectorized.slice(1) : vectorized);
  if (!operands) return undefined;
  const runs = runsOf(operands);
  const [{ scale }] = operands;
  const bounds = operands.map(({ bound }) => bound);
  const [keys, value] = [operands[0].keys, operands.at(1)?.value];
  if (isComparison(op) && keys && value !== undefined)
    return { ...plain(folding(LOOPS[op], runs)), filter: whereCompares(keys, op, value) };
  if (isComparison(op) || op === "same") return plain(folding(LOOPS[op], runs));
  if (op === "when") return exact(choosing(a.run, runs[0], runs[1]), scale, Math.max(...bounds));
  if (op === "coalesce") return exact(folding(LOOPS.coalesce, runs), scale, Math.max(...bounds));
  if (op !== "add" && op !== "sub" && op !== "mul" && op !== "div") return undefined;
  const run = folding(LOOPS[op], runs);
  return isExact(type) ? exact(run, scale, bounds[0] + bounds[1]) : plain(checked(run));
}

function runsOf(vectorized: readonly VectorExpression[]): Kernel[] {
  return vectorized.map(({ run }) => run);
}

/** The same expressions at one scale. */
function aligned(vectorized: readonly VectorExpression[]): VectorExpression[] | undefined {
  const scale = Math.max(...vectorized.map((compiled) => compiled.scale));
  const all = vectorized.map((compiled) => {
    const factor = POWERS[scale - compiled.scale];
    if (factor === 1) return compiled;
    if (compiled.value !== undefined) return exactConstant(compiled.value * factor, scale);
    return exact(folding(LOOPS.mul, [compiled.run, constant(factor)]), scale, compiled.bound * factor);
  });
  return all.every((compiled) => compiled !== undefined) ? all : undefined;
}
