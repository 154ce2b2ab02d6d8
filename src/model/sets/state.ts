import type { Ttl } from "../../cache/options.js";
import type { GenericPlan } from "../../engine/generic-plan.js";
import type { Stores } from "../../engine/run.js";
import { invalidQuery } from "../../errors.js";
import { nested } from "../../limits.js";
import { evaluateDeferred } from "../../plan/deferred.js";
import type { FieldTerm, Plan, RowVariable } from "../../plan/logical.js";
import type { Strategy } from "../../plan/nodes.js";
import type { PlanCache } from "../../plan/plan-cache.js";
import type { Column, Table } from "../../plan/table.js";
import type { Field } from "../../values/types.js";
import { show } from "../../values/write.js";
import { spellingOf } from "../arguments/spellings.js";
import { Expr } from "../expressions/expr.js";
import { checkOperators } from "../expressions/js-operators/check.js";
import type { ColumnDefinition } from "../tables/columns.js";
import type { Extension } from "../tables/extension.js";

/** The key under which a set keeps its state, so that every name is free for a model's own members. */
const STATE = Symbol("state");

export type ModelClass = new () => object;

/** A model class as one federation has bound it. */
export interface Entity {
  readonly model: ModelClass;
  /** Its name in `federation({ tables })`, or else its stored name. */
  readonly name: string;
  readonly table: Table;
  /** Its own table, then those joined to it. */
  readonly tables: readonly Table[];
  /** Its own table's columns, then those of the joined tables but for their ids. */
  readonly columns: readonly Column[];
  readonly title: Column | undefined;
  readonly version: Column | undefined;
  marks(column: Column): ColumnDefinition;
  readonly extensions: readonly Extension<unknown, string>[];
  readonly recordMethods: object;
  /** The names of the methods, getters and plain properties that any model of its federation adds. */
  readonly ownMembers: ReadonlySet<string>;
  /** False for documents that are embedded in another table's rows. */
  readonly stored: boolean;
  /** The set of all its rows that meet its standing conditions. */
  all(): State;
  entityOf(model: ModelClass): Entity;
  /** The hidden column that holds an array of documents. */
  embeddedColumn(model: ModelClass, path: string): Column;
}

/** All that a set is. */
export interface State {
  readonly stores: Stores;
  /** The federation's generic plans. */
  readonly plans: PlanCache<GenericPlan>;
  readonly plan: Plan;
  /** The table that the rows still belong to; undefined once they are grouped. */
  readonly entity: Entity | undefined;
  /** The fields of a selection or a group; undefined while the rows are the entity's own. */
  readonly selected: readonly Field[] | undefined;
  readonly strategy: Strategy | undefined;
  /** What `cached()` asked for. Without it, each table's default. */
  readonly ttl?: Ttl | undefined;
  /** Whether it is a row, or was reached from one by `one` references alone. */
  readonly single: boolean;
  /** The extensions whose standing conditions, and whose hooks, this set goes without. */
  readonly lifted?: readonly object[];
  readonly unhooked?: readonly object[];
  /** During a write, the table's rows under its standing conditions, as that call evaluated them. */
  readonly standing?: Plan;
}

interface Stateful {
  [STATE]?: State;
}

export function stateIn(value: unknown): State | undefined {
  return typeof value === "object" && value !== null ? (value as Stateful)[STATE] : undefined;
}

export function stateOf(set: object): State {
  const state = stateIn(set);
  if (state) return state;
  throw invalidQuery(
    "This set belongs to no federation. Reach it through federation({ tables }), and narrow it in methods, not in field initialisers.",
  );
}

/** A new instance rather than a copy, so that a model's arrow functions and private fields belong to it. */
export function instantiate(model: ModelClass, state: State): object {
  return Object.defineProperty(new model(), STATE, { value: state });
}

export function fieldsOf({ entity, selected }: State): readonly Field[] {
  return selected ?? (entity as Entity).columns;
}

export function fieldTerm(row: RowVariable, field: Field | Column): FieldTerm {
  const { name, type, nullable } = field;
  return "table" in field
    ? { kind: "field", row, name, type, nullable: nullable || field.table.joined === true, column: field }
    : { kind: "field", row, name, type, nullable };
}

/** What a callback receives, and the variable that stands for it. */
export function rowOf(state: State, row: RowVariable = Symbol()): { row: RowVariable; view: Record<string, unknown> } {
  const own: State = { ...state, plan: { kind: "row", row }, strategy: undefined, single: true };
  const view = (state.selected ? {} : instantiate((state.entity as Entity).model, own)) as Record<string, unknown>;
  for (const field of fieldsOf(state)) view[field.name] = new Expr(fieldTerm(row, field));
  return { row, view };
}

/** Calls a user's callback on a new row. */
export function onRow(state: State, callback: unknown, method: string): { row: RowVariable; result: unknown } {
  const { row, view } = rowOf(state);
  return { row, result: callOn(state, callback, method, view) };
}

/** Calls a user's callback that builds an expression from a row or a group. */
export function callOn(state: State, callback: unknown, method: string, view: object, ...more: unknown[]): unknown {
  if (typeof callback !== "function")
    throw invalidQuery(`${method}() needs a function of the row, not ${show(callback)}.${spellingOf(method)}`);
  checkOperators(callback, view);
  let result: unknown;
  try {
    result = nested(state.stores.limits, 1, () => callback(view, ...more));
  } catch (cause) {
    if (!(cause instanceof TypeError) || cause.constructor !== TypeError) throw cause;
    const fields = Object.keys(view).filter((name) => Reflect.get(view, name) instanceof Expr);
    const receives = fields.length > 0 ? ` It receives one row, whose fields are ${fields.join(", ")}.` : "";
    throw invalidQuery(`${method}()'s callback failed: ${cause.message}.${receives}${spellingOf(method)}`, { cause });
  }
  if (!(result instanceof Promise)) return result;
  // Unheard, its failure would end the process.
  result.catch(() => {});
  throw invalidQuery(`${method}()'s callback cannot be async. A scalar needs no await inside an expression.`);
}

/** The set as one call sees it: its standing conditions and computed fields are evaluated now. */
export function evaluated(state: State): State {
  const plan = evaluateDeferred(state.plan);
  return plan === state.plan ? state : { ...state, plan };
}

/** The same for a write, which also checks rows against the standing conditions alone. */
export function evaluatedForWrite(state: State): State {
  const [plan, standing] = evaluateDeferred([state.plan, state.standing ?? (state.entity as Entity).all().plan]);
  return { ...state, plan, standing };
}
