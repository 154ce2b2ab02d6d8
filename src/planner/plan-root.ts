import type { Expr, Query } from "../plan/query.js";
import { binder, type LogicalQuery } from "./binding/bind.js";
import { bindScan } from "./binding/bind-rows.js";
import type { Bound } from "./binding/bound.js";
import { type Catalog, siteOf } from "./context.js";
import type { Op, ValuesOp } from "./physical.js";
import { planQuery } from "./plan-query.js";
import { provide } from "./provide.js";
import { queryRefusal } from "./support.js";

export interface BoundRoot extends Bound {
  readonly output: Expr;
}

/**
 * The engine cannot imitate a store's collation, so a column gets the store's own order
 * only if that store alone filters and orders the query's rows.
 */
export function bindRoot(logical: LogicalQuery, catalog: Catalog): BoundRoot {
  let asked = false;
  const bound = bind(logical, () => {
    asked = true;
    return true;
  });
  const site = asked ? siteOf(bound.query.from, { catalog }) : undefined;
  return !asked || (site && !queryRefusal(bound.query, site)) ? bound : bind(logical, () => false);
}

export function planRoot(rows: Query | ValuesOp, outputs: readonly Expr[], catalog: Catalog): Op {
  const context = { catalog, outer: [], strategy: undefined, plan: planQuery };
  return "from" in rows ? planQuery(rows, outputs, context) : provide(rows, outputs, undefined, context);
}

function bind({ plan, row, output, strategy, limits }: LogicalQuery, storeOrder: () => boolean): BoundRoot {
  const env = { scope: undefined, level: 0, strategy, limits, storeOrder, scan: bindScan };
  const bound = binder.plan(plan, env);
  return { ...bound, output: binder.on(output, row, bound, env) };
}
