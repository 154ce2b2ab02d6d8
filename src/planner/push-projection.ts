import { outerValues } from "../plan/find-sql.js";
import { distinct } from "../plan/fingerprint.js";
import type { Expr, Query } from "../plan/query.js";
import { tablesOf } from "../plan/tables.js";
import { argsOf, readsOnly } from "../plan/walk.js";
import type { Site } from "./context.js";
import type { FetchOp } from "./physical.js";
import { refusal } from "./support.js";

/** What a query needs from the rows beneath it: `early` before it slices them, and `late` only for those that remain. */
export interface Needs {
  readonly early: readonly Expr[];
  readonly late: readonly Expr[];
}

/**
 * The columns of `row` that the needs read, and the SQL and subqueries that `site` can take along.
 * A late subquery is left for a look-up after the slice, unless pushdown is forced.
 */
export function projection({ early, late }: Needs, row: number, site: Site | undefined): Expr[] {
  const takes = (expr: Expr): boolean => site !== undefined && readsOnly(expr, row) && !refusal(expr, site);
  const leaves = (expr: Expr, now: boolean): readonly Expr[] => {
    if (expr.kind === "column") return expr.row === row ? [expr] : [];
    if (expr.kind === "subquery" && (now || expr.strategy === "pushdown") && takes(expr)) return [expr];
    if (expr.kind === "sql" && takes(expr)) return [expr];
    const inside = expr.kind === "subquery" ? outerValues(expr.query, expr.outputs) : [];
    return [...argsOf(expr), ...inside].flatMap((part) => leaves(part, now));
  };
  return distinct([...early.flatMap((expr) => leaves(expr, true)), ...late.flatMap((expr) => leaves(expr, false))]);
}

export function fetchOf(site: Site, query: Query, select: readonly Expr[]): FetchOp {
  const op = { kind: "fetch", table: site.table, fragment: { query, select }, provides: select } as const;
  const tables = site.can.subqueries === "preferred" ? tablesOf(query, select) : [];
  return tables.length > 1 || site.can.wantsEstimates?.(query) ? { ...op, joins: [...new Set(tables)] } : op;
}
