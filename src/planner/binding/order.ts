import { distinctBy } from "../../plan/fingerprint.js";
import type { SubqueryMode } from "../../plan/nodes.js";
import { type Expr, isSliced, narrowed, type Ordering, type Query } from "../../plan/query.js";
import { notNull } from "../../plan/rewrite.js";
import { pinsId } from "../../plan/walk.js";
import type { Bound } from "./bound.js";

/** The rows that a reader needs of a set, in as much order as it needs. */
export function rowsFor(mode: SubqueryMode, bound: Bound, outputs: readonly Expr[]): Query {
  if (mode === "all") return ordered(bound);
  if (mode === "first") return pinsId(bound.query) ? unordered(bound.query) : sliced(bound, 0, 1);
  if (mode !== "in") return unordered(bound.query);
  return unordered(narrowed(bound.query, notNull(outputs)));
}

/** The set's order with every tie broken. */
export function totalOrder({ query, identity }: Bound): Ordering[] {
  const ties = identity.map((by) => ({ by, descending: false }));
  return distinctBy([...query.order, ...ties], ({ by }) => by);
}

function ordered(bound: Bound): Query {
  return bound.query.order.length === 0 ? bound.query : { ...bound.query, order: totalOrder(bound) };
}

/** For a reader to whom order means nothing, it matters only in choosing a slice. */
export function unordered(query: Query): Query {
  return isSliced(query) || query.order.length === 0 ? query : { ...query, order: [] };
}

export function sliced(bound: Bound, offset: number, limit: number | undefined): Query {
  const { query } = bound;
  const left = query.limit === undefined ? undefined : Math.max(0, query.limit - offset);
  return {
    ...query,
    order: pinsId(query) ? [] : totalOrder(bound),
    offset: query.offset + offset,
    limit: left === undefined || limit === undefined ? (left ?? limit) : Math.min(left, limit),
  };
}
