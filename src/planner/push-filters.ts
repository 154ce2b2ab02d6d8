import { type Expr, type From, type Query, queryOf } from "../plan/query.js";
import { outerColumnsOfFrom, ownExpressions, readsOnly, someNode } from "../plan/walk.js";
import { type Context, type Site, siteOf } from "./context.js";
import { conditionRefusal, fromRefusal, keepsSuperset } from "./support.js";

/** A query's rows as one source can give them. */
export interface Remote {
  readonly site: Site;
  readonly query: Query;
  /** The conditions that the engine must still apply. */
  readonly residual: readonly Expr[];
}

/** Each condition goes down if it is exact, goes down and stays if it keeps a superset, or else only stays. */
export function pushFilters(query: Query, context: Context, outputs: readonly Expr[] = []): Remote | undefined {
  const { from, where } = query;
  const site = siteOf(from, context);
  // Rows that are known without the source still go to it if their subqueries can ride along.
  const needless = readsNothing(from) && ![...ownExpressions(query), ...outputs].some(hasSubquery);
  if (!site || needless || outerColumnsOfFrom(from).length > 0 || fromRefusal(from, site)) return undefined;
  const pushed: Expr[] = [];
  const residual: Expr[] = [];
  for (const condition of where) {
    const own = readsOnly(condition, from.row);
    const exact = own && !conditionRefusal(condition, site);
    if (exact || (own && keepsSuperset(condition, site))) pushed.push(condition);
    if (!exact) residual.push(condition);
  }
  return { site, query: queryOf(from, pushed), residual };
}

/** Whether a query is known to have no rows, so that no source need be asked. */
export function isEmpty(query: Query): boolean {
  return query.limit === 0 || query.where.some((condition) => condition.kind === "literal" && condition.value !== true);
}

function hasSubquery(expr: Expr): boolean {
  return someNode(expr, ({ kind }) => kind === "subquery");
}

function readsNothing(from: From): boolean {
  return "input" in from && (isEmpty(from.input) || readsNothing(from.input.from));
}
