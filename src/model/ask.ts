import { catalogOf, type Request } from "../engine/answer.js";
import { type Page, type PageOptions, page } from "../engine/page.js";
import { type BoundRows, planShape, type ShapePlan } from "../engine/plan-shape.js";
import { evaluateDeferred, withoutDeferredValues } from "../plan/deferred.js";
import type { Term } from "../plan/logical.js";
import { call, literal } from "../plan/nodes.js";
import { unsliced } from "../plan/query.js";
import { isVariable, type Shape, shapeOf } from "../plan/shape.js";
import { rowsFor } from "../planner/binding/order.js";
import type { Catalog } from "../planner/context.js";
import { type BoundQuestion, bindQuestion } from "../planner/plan-question.js";
import type { Key } from "./ids.js";
import { type Output, wholeRow } from "./shapes.js";
import { evaluated, fieldTerm, type State } from "./state.js";
import { filtered } from "./steps.js";

/** Each length of a list is a shape, so only short ones are worth keeping. */
const LONGEST_LIST = 32;

type Rows = "all" | "first" | "exists";

export function bindSet(
  state: State,
  { row, output }: Output = wholeRow(state),
  catalog = catalogOf(state.stores),
): BoundQuestion {
  return bindQuestion(
    { plan: state.plan, row, output, strategy: state.strategy, limits: state.stores.limits },
    catalog,
  );
}

/** One page of a set. Its cursor must outlast the values that the model's code gives for one call, such as the time. */
export function pageOf(set: State, options: PageOptions): Promise<Page<unknown>> {
  const state = evaluated(set);
  const lasting = state === set ? undefined : bindSet({ ...set, plan: withoutDeferredValues(set.plan) });
  return page(state, bindSet(state), options, lasting);
}

/** A request for all of a set's rows, its first, or any one. If its shape is known, it comes with its plan. */
export function requestFor(
  state: State,
  rows: Rows,
  output?: Output,
  keep?: (plan: ShapePlan, shape: Shape) => void,
): Request {
  const { stores, ttl, strategy } = state;
  const { plan, of } = evaluateDeferred({ plan: state.plan, of: output });
  const question = { rows, strategy, plan, of, fields: of ? undefined : (state.selected ?? state.entity?.columns) };
  const shape = shapeOf(question, LONGEST_LIST);
  const bind = (sealed: typeof question, catalog: Catalog): BoundRows =>
    bindRows({ ...state, plan: sealed.plan }, rows, sealed.of, catalog);
  const planFor = shape && state.plans.get(shape, () => planShape(question, shape, stores, bind));
  if (shape && planFor) keep?.(planFor, shape);
  const planned = shape && planFor?.(shape.holes, stores);
  const bound = planned ?? bind(question, catalogOf(stores));
  return { stores, ttl, query: bound.query, output: bound.output, planned };
}

/** The plans of the sets in which an id is the only value. */
const plansById = new WeakMap<State, ShapePlan>();

/** Like `evaluated`, but quick for a set that has a plan by id, which shows that it has nothing to evaluate. */
export function evaluatedForGet(set: State): State {
  return plansById.has(set) ? set : evaluated(set);
}

/** A request for the row with this id, in an evaluated set. It spares building the question and finding its shape. */
export function requestById(set: State, { column, value }: Key): Request {
  const { stores, ttl } = set;
  const id = literal(value, column.type);
  const planned = isVariable(value) ? plansById.get(set)?.([id], stores) : undefined;
  if (planned) return { stores, ttl, query: planned.query, output: planned.output, planned };
  const row = Symbol();
  const narrowed = filtered(set, row, call<Term>("eq", [fieldTerm(row, column), id]));
  return requestFor(narrowed, "first", undefined, (plan, { holes }) => {
    if (holes.length === 1 && holes[0] === id) plansById.set(set, plan);
  });
}

function bindRows(state: State, rows: Rows, of: Output | undefined, catalog: Catalog): BoundRows {
  const bound = bindSet(state, of, catalog);
  const query = rowsFor(rows, bound, []);
  const needsLimit = rows !== "all" && query.limit !== 0 && query.limit !== 1;
  const open = rows === "exists" ? { ...unsliced(query), order: [] } : query;
  return { query: needsLimit ? { ...open, limit: 1 } : query, output: bound.output };
}
