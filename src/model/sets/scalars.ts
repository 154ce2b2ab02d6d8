import { type Plan, stepsOf, type Term } from "../../plan/logical.js";
import { call, TRUE } from "../../plan/nodes.js";
import { operation } from "../../values/operators.js";
import { BOOLEAN, FLOAT, INT, isComparable, isNumeric, type Kind } from "../../values/types.js";
import type { KeySet } from "../expressions/conditions.js";
import { KEYS } from "../expressions/expr.js";
import { convert, expectKind } from "../expressions/operands.js";
import { arrayOf, type Output, outputOf, subquery } from "./projections.js";
import { Scalar } from "./scalar.js";
import { fieldsOf, fieldTerm, type State } from "./state.js";
import { filtered, grouped } from "./steps.js";

// Each scalar twice over: as a term inside another query, and as a query of its own.

export function count<T, K extends Kind>(state: State): Scalar<T, K> {
  return total(state, (plan) => subquery("count", plan, state, undefined, { type: INT, nullable: false }));
}

export function aggregate<T, K extends Kind>(
  state: State,
  fn: "sum" | "avg" | "min" | "max",
  callback: unknown,
): Scalar<T, K> {
  const of = outputOf(state, callback, fn);
  const { type } = expectKind(of.output, fn, fn === "sum" || fn === "avg" ? isNumeric : isComparable);
  return total(state, (plan) => {
    if (fn !== "avg") return subquery(fn, plan, state, of, { type, nullable: fn !== "sum" });
    const sum = subquery("sum", plan, state, of, { type, nullable: false });
    const counted = subquery("count", plan, state, of, { type: INT, nullable: false });
    return call("div", [convert(sum, FLOAT), convert(counted, FLOAT)], FLOAT);
  });
}

export function exists<T, K extends Kind>(state: State): Scalar<T, K> {
  return new Scalar(subquery("exists", state.plan, state, undefined, { type: BOOLEAN, nullable: false }), {
    query: () => ({ state, rows: "exists", of: { row: Symbol(), output: TRUE } }),
    result: (rows) => rows.length > 0,
  });
}

export function value<T, K extends Kind>(state: State, callback: unknown): Scalar<T, K> {
  const of = outputOf(state, callback, "value");
  return new Scalar(subquery("first", state.plan, state, of, { type: of.output.type, nullable: true }), {
    query: () => ({ state, rows: "first", of }),
    result: (rows) => rows[0] ?? null,
  });
}

/** The values of an ordered set keep its order, so their repeats are dropped here and not by grouping. */
export function values(state: State, callback: unknown): Scalar {
  const of = outputOf(state, callback, "values");
  const key = expectKind(of.output, "values", isComparable);
  const present = key.nullable ? filtered(state, of.row, call("not", [call("isNull", [key])])) : state;
  const ordered = stepsOf(state.plan).steps.some((step) => step.kind === "sort");
  const rows = ordered ? present : grouped(present, of.row, new Map([["value", key]]), () => new Map());
  const output = ordered ? of : onlyField(rows);
  const all = arrayOf(rows.plan, state, output);
  const scalar = new Scalar(ordered ? call("unique", [all], all.type) : all, {
    query: () => ({ state: rows, rows: "all", of: output }),
    result: (items) => (ordered ? operation("unique", all.type, all.type)(items as never, undefined as never) : items),
  });
  const keys: KeySet = { ...of, plan: state.plan, strategy: state.strategy };
  return Object.assign(scalar, { [KEYS]: keys });
}

/** On its own, an aggregate is a group with no keys. */
function total<T, K extends Kind>(state: State, over: (plan: Plan) => Term): Scalar<T, K> {
  return new Scalar(over(state.plan), {
    query() {
      const group = grouped(state, Symbol(), new Map(), (members) => new Map([["value", over(members.plan)]]));
      return { state: group, rows: "all", of: onlyField(group) };
    },
    result: ([result]) => result,
  });
}

function onlyField(state: State): Output {
  const row = Symbol();
  return { row, output: fieldTerm(row, fieldsOf(state)[0]) };
}
