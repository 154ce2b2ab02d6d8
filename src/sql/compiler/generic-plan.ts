import type { Expr, Query } from "../../plan/query.js";
import type { Column } from "../../plan/table.js";
import { argsOf, inputExpressions, ownExpressions } from "../../plan/walk.js";

/** Whether one plan suits all of a statement's values: each only pins a row by a unique key, or is only selected. */
export function suitsGenericPlan(query: Query, select: readonly Expr[]): boolean {
  return !swaysQuery(query, select, false);
}

/** Whether the conditions give a value for the whole id, or for a unique column. */
export function pinsOneRow({ from, where }: Query): boolean {
  if (from.kind !== "table" || from.table.query) return false;
  const pinned = where.flatMap((condition): Column | [] => {
    const [left, right] = condition.kind === "call" && condition.op === "eq" ? condition.args : [];
    return (left?.kind === "column" && left.row === from.row && right.kind === "literal" && left.column) || [];
  });
  const { id } = from.table;
  return pinned.some(({ unique }) => unique) || (id.length > 0 && id.every((column) => pinned.includes(column)));
}

/** Outputs that `decide` are used to choose or arrange other rows. */
function swaysQuery(query: Query, outputs: readonly Expr[], decide: boolean): boolean {
  const { from, limit, offset } = query;
  const isOpen = !pinsOneRow(query);
  // A limit of 1 is in the statement's text.
  if (isOpen && (offset > 0 || (limit ?? 1) !== 1 || query.limitPer)) return true;
  if (from.kind === "table" && from.table.query) return true;
  return (
    ("input" in from && swaysQuery(from.input, inputExpressions(from), true)) ||
    ownExpressions(query).some((expr) => sways(expr, isOpen)) ||
    outputs.some((expr) => sways(expr, decide))
  );
}

function sways(expr: Expr, decides: boolean): boolean {
  if (expr.kind === "literal") return decides && expr.value !== null;
  if (expr.kind === "sql" || (expr.kind === "list" && decides)) return true;
  if (expr.kind !== "subquery") return argsOf(expr).some((arg) => sways(arg, decides));
  return (
    expr.args.some((arg) => sways(arg, true)) || swaysQuery(expr.query, expr.outputs, decides || expr.mode === "in")
  );
}
