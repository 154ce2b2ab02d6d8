import { invalidQuery } from "../../errors.js";
import { tooDeep, tooLarge } from "../../limits.js";
import {
  type Bounds,
  type Combine,
  type NamedTerms,
  type Origin,
  type RowVariable,
  stepsOf,
  type Term,
} from "../../plan/logical.js";
import { call, junction, literal, type Strategy, TRUE, UNKNOWN } from "../../plan/nodes.js";
import { checkCount } from "../../source/arguments.js";
import { foldCase } from "../../values/compare.js";
import { isComparable, TEXT } from "../../values/types.js";
import { show } from "../../values/write.js";
import { SET_SPELLINGS } from "../arguments/spellings.js";
import { conditionOf } from "../expressions/conditions.js";
import { Ordering } from "../expressions/expr.js";
import { expectKind, termOf } from "../expressions/operands.js";
import { forEachCall, parameterOf, plainValueOf } from "../expressions/parameters.js";
import { fieldsFrom, namedFields, namedTerms } from "./projections.js";
import { fieldsOf, fieldTerm, onRow, type State, stateIn } from "./state.js";

// Each step takes a set's state and gives another.

const STRATEGIES: readonly unknown[] = ["pushdown", "bridge", "fetch"];

export function filtered(state: State, row: RowVariable, condition: Term): State {
  return { ...state, plan: { kind: "filter", input: state.plan, row, condition } };
}

export function where(state: State, callback: unknown, method = "where"): State {
  const { row, result } = onRow(state, callback, method);
  return filtered(state, row, conditionOf(result, method));
}

/** The rows that `count` and `exists` look at. */
export function matching(state: State, condition: unknown, method: string): State {
  return condition === undefined ? state : where(state, condition, method);
}

export function search(state: State, text: unknown): State {
  const row = Symbol();
  const fields = fieldsOf(state).filter(({ type }) => type.kind === "text");
  const condition = (given: unknown): Term => {
    if (typeof given !== "string" || !given.isWellFormed())
      throw invalidQuery(`search() needs text, not ${show(given)}.`);
    const folded = literal(foldCase(given), TEXT);
    return given === ""
      ? TRUE
      : junction(
          "or",
          fields.map((field) => call("search", [fieldTerm(row, field), folded])),
        );
  };
  const term = parameterOf(text) ? forEachCall(UNKNOWN, () => condition(plainValueOf(text))) : condition(text);
  if (fields.length === 0)
    throw invalidQuery("search() needs a text field, and this set has none.", { table: state.entity?.table.name });
  return term === TRUE ? state : filtered(state, row, term);
}

export function orderBy(state: State, callback: unknown): State {
  const { row, result } = onRow(state, callback, "orderBy");
  const order = (Array.isArray(result) ? result : [result]).map((item: unknown) => {
    const term = termOf(item);
    if (item instanceof Ordering || term) return (term ? new Ordering(term, false) : (item as Ordering)).ordering;
    throw invalidQuery(
      `orderBy() needs a field, an ordering such as row.name.desc(), or an array of them, not ${show(item)}.`,
    );
  });
  return { ...state, plan: { kind: "sort", input: state.plan, row, order } };
}

export function slice(state: State, method: "limit" | "offset", n: unknown): State {
  if (!parameterOf(n)) return { ...state, plan: { kind: "slice", input: state.plan, ...boundsOf(method, n) } };
  const given = { kind: "deferred", evaluate: () => boundsOf(method, plainValueOf(n)), isArgument: true } as const;
  return { ...state, plan: { kind: "slice", input: state.plan, offset: 0, limit: undefined, given } };
}

function boundsOf(method: "limit" | "offset", n: unknown): Bounds {
  if (typeof n !== "number" || !Number.isSafeInteger(n) || n < 0)
    throw invalidQuery(`${method}() needs a whole number of 0 or more, not ${show(n)}.`);
  return method === "limit" ? { offset: 0, limit: n } : { offset: n, limit: undefined };
}

export function steer(state: State, strategy: Strategy): State {
  if (STRATEGIES.includes(strategy)) return { ...state, strategy };
  throw invalidQuery(`using() takes "pushdown", "bridge" or "fetch", not ${show(strategy)}.`);
}

export function select(state: State, args: readonly unknown[]): State {
  const [first] = args;
  const byName = typeof first !== "function";
  if (!byName) checkCount("select", args, 1, "invalid_query", SET_SPELLINGS.select);
  else if (args.some((name) => typeof name !== "string"))
    throw invalidQuery(
      `select() needs names or a function of the row, not ${args.map(show).join(", ")}. ${SET_SPELLINGS.select}`,
    );
  const { row, result } = onRow(state, byName ? (view: unknown) => view : first, "select");
  const fields = byName ? namedFields(result as Record<string, unknown>, args, state) : namedTerms(result, "select()");
  if (fields.size === 0) throw invalidQuery("select() needs at least one field.");
  return { ...state, plan: { kind: "project", input: state.plan, row, fields }, selected: fieldsFrom(fields) };
}

/** `totals` is given the state of one group's rows. */
export function grouped(
  state: State,
  row: RowVariable,
  keys: NamedTerms,
  totals: (members: State) => NamedTerms,
): State {
  const group = Symbol();
  const aggregates = totals({ ...state, plan: { kind: "members", group }, single: false });
  const repeated = [...aggregates.keys()].find((name) => keys.has(name));
  if (repeated !== undefined) throw invalidQuery(`groupBy() has "${repeated}" both as a key and as an aggregate.`);
  const plan = { kind: "group", input: state.plan, row, keys, group, aggregates } as const;
  return { ...state, plan, entity: undefined, selected: [...fieldsFrom(keys), ...fieldsFrom(aggregates)] };
}

export function groupBy(state: State, keysOf: unknown, totals: (members: State) => unknown): State {
  const { row, result } = onRow(state, keysOf, "groupBy");
  const keys = namedTerms(result, "groupBy()");
  for (const key of keys.values()) expectKind(key, "groupBy", isComparable);
  return grouped(state, row, keys, (members) => namedTerms(totals(members), "groupBy()"));
}

export function distinct(state: State): State {
  const row = Symbol();
  const keys = fieldsOf(state).map(
    (field) => [field.name, expectKind(fieldTerm(row, field), "distinct", isComparable)] as const,
  );
  return grouped(state, row, new Map(keys), () => new Map());
}

/** How deep and how large each combination of sets is. Some walks meet it before binding can refuse it. */
const combined = new WeakMap<Origin, { depth: number; size: number }>();

export function combine(state: State, op: Combine["op"], other: unknown): State {
  const right = stateIn(other);
  const { entity } = state;
  if (!entity?.stored || !right || right.selected || right.entity !== entity) {
    const table = entity?.table.name;
    throw invalidQuery(`${op}() needs two sets of one stored table, from one federation and before any select().`, {
      table,
    });
  }
  const plan = { kind: "combine", op, table: entity.table, left: state.plan, right: right.plan } as const;
  const [a, b] = [state, right].map((side) => combined.get(stepsOf(side.plan).origin) ?? { depth: 0, size: 0 });
  const [depth, size] = [1 + Math.max(a.depth, b.depth), 1 + a.size + b.size];
  const { limits } = state.stores;
  if (depth > limits.depth) throw tooDeep(limits);
  if (size > limits.operators) throw tooLarge(limits);
  combined.set(plan, { depth, size });
  return { ...state, plan, strategy: state.strategy ?? right.strategy, ttl: right.ttl === false ? false : state.ttl };
}
