import { catalogOf, type Request } from "../engine/answer.js";
import { unsliced } from "../plan/query.js";
import { rowsFor } from "../planner/order.js";
import { type BoundQuestion, bindQuestion } from "../planner/plan-question.js";
import { type Output, wholeRow } from "./shapes.js";
import type { State } from "./state.js";

export function bindSet(state: State, { row, output }: Output = wholeRow(state)): BoundQuestion {
  return bindQuestion({ plan: state.plan, row, output, strategy: state.strategy }, catalogOf(state.stores));
}

/** A request for all of a set's rows, its first, or any one. */
export function requestFor(state: State, rows: "all" | "first" | "exists", of?: Output): Request {
  const bound = bindSet(state, of);
  const query = rowsFor(rows, bound, []);
  const needsLimit = rows !== "all" && query.limit !== 0 && query.limit !== 1;
  const open = rows === "exists" ? { ...unsliced(query), order: [] } : query;
  return {
    stores: state.stores,
    ttl: state.ttl,
    query: needsLimit ? { ...open, limit: 1 } : query,
    output: bound.output,
  };
}
