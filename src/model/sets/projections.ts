import { invalidQuery } from "../../errors.js";
import { DEFAULT_LIMITS, nested } from "../../limits.js";
import type { NamedTerms, Plan, RowVariable, SubqueryTerm, Term } from "../../plan/logical.js";
import { type SubqueryMode, shape } from "../../plan/nodes.js";
import { tableDetails } from "../../plan/table.js";
import { isPlainObject } from "../../values/json.js";
import type { Field, Typed } from "../../values/types.js";
import { show } from "../../values/write.js";
import { Expr } from "../expressions/expr.js";
import { constant, TERM, termOf } from "../expressions/operands.js";
import { fieldsOf, fieldTerm, onRow, type State, stateIn } from "./state.js";

// What callbacks return, as terms.

export interface Output {
  readonly row: RowVariable;
  readonly output: Term;
}

export function subquery(
  mode: SubqueryMode,
  plan: Plan,
  { strategy }: State,
  of: Output | undefined,
  { type, nullable }: Typed,
): SubqueryTerm {
  return {
    kind: "subquery",
    mode,
    plan,
    row: of?.row ?? Symbol(),
    args: [],
    outputs: of ? [of.output] : [],
    strategy,
    type,
    nullable,
  };
}

export function arrayOf(plan: Plan, state: State, of: Output): SubqueryTerm {
  const { type, nullable } = of.output;
  return subquery("all", plan, state, of, { type: { kind: "array", item: { type, nullable } }, nullable: false });
}

/** A set's rows as objects. */
export function wholeRow(state: State): Output {
  const row = Symbol();
  return { row, output: shape(fieldsOf(state).map((field) => [field.name, fieldTerm(row, field)])) };
}

/** An expression, a plain value, a set or an object of those. */
export function selectable(value: unknown, what: string): Term {
  const state = stateIn(value);
  if (state) {
    const of = wholeRow(state);
    return state.single
      ? subquery("first", state.plan, state, of, { type: of.output.type, nullable: true })
      : arrayOf(state.plan, state, of);
  }
  const term = termOf(value) ?? constant(value);
  if (term) return term;
  if (isPlainObject(value)) return nested(DEFAULT_LIMITS, 1, () => shape([...namedTerms(value, what)]));
  const hint =
    typeof value === "function"
      ? " A reference must be called: row.orders()."
      : value === undefined
        ? " Is a field's name misspelt?"
        : "";
  throw invalidQuery(`${what} must be an expression, a set or a plain value, not ${show(value)}.${hint}`);
}

export function outputOf(state: State, callback: unknown, method: string): Output {
  const { row, result } = onRow(state, callback, method);
  return { row, output: selectable(result, `The result of ${method}()'s callback`) };
}

export function namedTerms(value: unknown, method: string): NamedTerms {
  if (!isPlainObject(value))
    throw invalidQuery(`${method} needs an object of fields, as in (row) => ({ name: row.name }).`);
  return new Map(
    Object.entries(value).map(([name, field]) => {
      if (name === "__proto__") throw invalidQuery('A field cannot be named "__proto__".');
      return [name, selectable(field, `The field "${name}"`)];
    }),
  );
}

export function fieldsFrom(terms: NamedTerms): Field[] {
  return [...terms].map(([name, { type, nullable }]) => ({ name, type, nullable }));
}

/** A column or a computed field of a callback's row, by name. */
export function namedField(view: Record<string, unknown>, name: unknown, state: State): Expr {
  const field = typeof name === "string" && Object.hasOwn(view, name) ? view[name] : undefined;
  if (field instanceof Expr) return field;
  const known = Object.keys(view).filter((key) => view[key] instanceof Expr);
  const table = state.entity?.table;
  const owner = table && !state.selected ? `Table "${table.name}"` : "This selection";
  throw invalidQuery(`${owner} has no field ${show(name)}. Its fields are ${known.join(", ")}.`, {
    ...(table && tableDetails(table)),
    column: typeof name === "string" ? name : undefined,
  });
}

export function namedFields(view: Record<string, unknown>, names: readonly unknown[], state: State): NamedTerms {
  return new Map(names.map((name) => [name as string, namedField(view, name, state)[TERM]]));
}
