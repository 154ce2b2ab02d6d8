import type { ColumnRef, Expr, Subquery } from "../../src/plan/query.js";
import type { Guards } from "./guards.js";

/** What an expression can ask of the pipeline that it stands in. */
export interface Scope {
  readonly guards: Guards;
  /** The path of a stored column of the current documents; undefined for any other expression. */
  path(expr: Expr): string | undefined;
  /** The variable that holds a column of an outer row; undefined for any other expression. */
  variable(expr: Expr): string | undefined;
  column(column: ColumnRef): unknown;
  /** Adds a `$lookup` stage, and gives the expression that reads its result. */
  subquery(subquery: Subquery): unknown;
}
