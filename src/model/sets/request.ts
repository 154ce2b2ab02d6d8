import { catalogOf, type Request } from "../../engine/answer.js";
import { type BoundRows, type GenericPlan, planGeneric } from "../../engine/generic-plan.js";
import { type Page, type PageOptions, page } from "../../engine/page.js";
import { evaluateDeferred, withoutDeferredValues } from "../../plan/deferred.js";
import type { Plan, Term } from "../../plan/logical.js";
import { call, literal } from "../../plan/nodes.js";
import { isVariable, type PlanKey, planKeyOf } from "../../plan/plan-key.js";
import { unsliced } from "../../plan/query.js";
import { rowsFor } from "../../planner/binding/order.js";
import type { Catalog } from "../../planner/context.js";
import { type BoundRoot, bindRoot } from "../../planner/plan-root.js";
import type { Key } from "./ids.js";
import { type Output, wholeRow } from "./projections.js";
import { evaluated, fieldTerm, type State } from "./state.js";
import { filtered } from "./steps.js";

/** Each length of a list has a plan key of its own, so only short ones are worth keeping. */
export const LONGEST_LIST = 32;

type Rows = "all" | "first" | "exists";

/** Some rows of a set, and what to take from each. */
export interface SetQuery {
  readonly state: State;
  readonly rows: Rows;
  /** Undefined for whole rows. */
  readonly of: Output | undefined;
}

export function bindSet(
  state: State,
  { row, output }: Output = wholeRow(state),
  catalog = catalogOf(state.stores),
): BoundRoot {
  return bindRoot({ plan: state.plan, row, output, strategy: state.strategy, limits: state.stores.limits }, catalog);
}

/** One page of a set. Its cursor must outlast the values that the model's code gives for one call, such as the time. */
export function pageOf(set: State, options: PageOptions): Promise<Page<unknown>> {
  const state = evaluated(set);
  const lasting = state === set ? undefined : bindSet({ ...set, plan: withoutDeferredValues(set.plan) });
  return page(state, bindSet(state), options, lasting);
}

/** A request for all of a set's rows, its first, or any one. If its plan key is known, it comes with its plan. */
export function requestFor(
  state: State,
  rows: Rows,
  output?: Output,
  keep?: (plan: GenericPlan, key: PlanKey) => void,
): Request {
  const { plan, of } = evaluateDeferred({ plan: state.plan, of: output });
  const fields = of ? undefined : (state.selected ?? state.entity?.columns);
  const logical = { rows, strategy: state.strategy, plan, of, fields };
  return requestUnder(planKeyOf(logical, LONGEST_LIST), state, () => logical, keep);
}

/** An evaluated query on a set. */
export interface Logical {
  readonly rows: Rows;
  readonly plan: Plan;
  readonly of: Output | undefined;
}

/** `key` holds every value in which the query may differ from the others that `state.plans` keeps under it. */
export function requestUnder(
  key: PlanKey | undefined,
  state: State,
  logical: () => Logical,
  keep?: (plan: GenericPlan, key: PlanKey) => void,
): Request {
  const { stores, ttl } = state;
  const bind = ({ rows, plan, of }: Logical, catalog: Catalog): BoundRows =>
    bindRows({ ...state, plan }, rows, of, catalog);
  const generic = key && state.plans.get(key, () => planGeneric(logical(), key, stores, bind));
  const planned = key && generic?.(key.args, stores);
  if (key && generic && planned) keep?.(generic, key);
  else if (key && generic) state.plans.drop(key);
  const { query, output } = planned ?? bind(logical(), catalogOf(stores));
  return { stores, ttl, query, output, planned };
}

/** The plans of the sets in which an id is the only value. */
const plansById = new WeakMap<State, GenericPlan>();

/** Like `evaluated`, but quick for a set that has a plan by id, which shows that it has nothing to evaluate. */
export function evaluatedForGet(set: State): State {
  return plansById.has(set) ? set : evaluated(set);
}

/** A request for the row with this id, in an evaluated set. It spares building the query and its plan key. */
export function requestById(set: State, { column, value }: Key): Request {
  const { stores, ttl } = set;
  const id = literal(value, column.type);
  const planned = isVariable(value) ? plansById.get(set)?.([id], stores) : undefined;
  if (planned) return { stores, ttl, query: planned.query, output: planned.output, planned };
  const row = Symbol();
  const narrowed = filtered(set, row, call<Term>("eq", [fieldTerm(row, column), id]));
  return requestFor(narrowed, "first", undefined, (plan, { args }) => {
    if (args.length === 1 && args[0] === id) plansById.set(set, plan);
  });
}

function bindRows(state: State, rows: Rows, of: Output | undefined, catalog: Catalog): BoundRows {
  const bound = bindSet(state, of, catalog);
  const query = rowsFor(rows, bound, []);
  const needsLimit = rows !== "all" && query.limit !== 0 && query.limit !== 1;
  const open = rows === "exists" ? { ...unsliced(query), order: [] } : query;
  return { query: needsLimit ? { ...open, limit: 1 } : query, output: bound.output };
}
