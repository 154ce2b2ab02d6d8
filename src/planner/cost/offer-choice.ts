import { distinct } from "../../plan/fingerprint.js";
import { baseQuery, type Expr, type Query } from "../../plan/query.js";
import { subqueriesIn } from "../../plan/rewrite.js";
import { argsOf, ownExpressions, searchFor } from "../../plan/walk.js";
import { type Context, siteOf } from "../context.js";
import type { Op } from "../physical.js";
import { pushFilters } from "../push-filters.js";
import { refusal } from "../support.js";

/**
 * Rows that another store filters or orders can be found from either end. Which is cheaper depends on the values
 * in the query, so the plan leaves that open and stays the same for all of them.
 */
export function offerChoice(written: Op, query: Query, outputs: readonly Expr[], context: Context): Op {
  const base = baseQuery(query);
  const subqueries = ownExpressions(base).flatMap(subqueriesIn);
  if (subqueries.length === 0 || context.outer.length > 0 || base.from.kind !== "table") return written;
  if (context.strategy || subqueries.some(({ strategy }) => strategy)) return written;
  // Another plan would run it on other rows.
  if (subqueries.some(runsUsersCode)) return written;
  const site = siteOf(base.from, context);
  if (!site || !subqueries.some((subquery) => refusal(subquery, site))) return written;
  if (!firstRead(written) || !pushFilters(base, context)) return written;
  const { catalog } = context;
  return { kind: "choice", input: written, query, catalog, provides: leavesOf(outputs) };
}

const USERS_CODE = searchFor(
  (node) => (node.kind === "script" || node.kind === "sql" ? [node] : []),
  () => [],
);

/** Whether an expression holds a derived field or a user's SQL, at any depth. */
export function runsUsersCode(expr: Expr): boolean {
  return USERS_CODE.inExpr(expr).length > 0;
}

/** The rows that a plan starts from. */
export interface FirstRead {
  readonly op: Op;
  readonly rows: Query;
  /** Whether they are keys from another store, and not the query's own rows. */
  readonly isOrigin: boolean;
}

export function firstRead(op: Op): FirstRead | undefined {
  if (op.kind === "fetch") return { op, rows: op.fragment.query, isOrigin: false };
  if (op.kind === "join") return op.originRows && { op: op.origin, rows: op.originRows, isOrigin: true };
  return "input" in op ? firstRead(op.input) : undefined;
}

/** What a plan must provide for its outputs to be evaluated. */
export function leavesOf(outputs: readonly Expr[]): Expr[] {
  return distinct(outputs.flatMap(leaves));
}

function leaves(expr: Expr): readonly Expr[] {
  const isMade = !["column", "subquery", "script", "sql"].includes(expr.kind);
  return isMade ? argsOf(expr).flatMap(leaves) : [expr];
}
