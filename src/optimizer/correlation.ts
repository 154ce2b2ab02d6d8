import { type Expr, isSliced, type Query, type Subquery } from "../plan/query.js";
import { outerColumns, reads } from "../plan/walk.js";

/** A condition that equates an expression on a query's own rows with one that does not read them. */
export interface Equijoin {
  readonly condition: Expr;
  readonly inner: Expr;
  readonly outer: Expr;
}

export function equijoinsOf({ from, where }: Query): Equijoin[] {
  return where.flatMap((condition) => {
    if (condition.kind !== "call" || condition.op !== "eq") return [];
    const [inner, outer] = reads(condition.args[0], from.row) ? condition.args : condition.args.toReversed();
    return reads(inner, from.row) && !reads(outer, from.row) ? [{ condition, inner, outer }] : [];
  });
}

/** Whether a query reads a stored table, with no slice that would tie its conditions to their place. */
export function isPlainScan(query: Query): boolean {
  return query.from.kind === "table" && !query.from.table.query && !isSliced(query);
}

/**
 * Whether a condition on `row` is a semi-join with a table whose rows depend only on rows further out. Following a
 * second reference from a row gives one.
 */
export function isCorrelatedSemiJoin(condition: Expr, row: number): condition is Subquery {
  if (condition.kind !== "subquery" || condition.mode !== "in" || !isPlainScan(condition.query)) return false;
  const { query, args, outputs } = condition;
  const outer = outerColumns(query, outputs);
  const isOwnKey = (arg: Expr): boolean => arg.type.kind !== "array" && reads(arg, row) && !reads(arg, query.from.row);
  return outer.length > 0 && outer.every((column) => column.row !== row) && args.every(isOwnKey);
}
