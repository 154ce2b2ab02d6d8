import type { ColumnRef, Expr, From, Query, Subquery } from "./query.js";
import type { Table } from "./table.js";

const freeCache = new WeakMap<Expr | Query, readonly ColumnRef[]>();

export function argsOf(expr: Expr): readonly Expr[] {
  return expr.kind === "literal" || expr.kind === "column" ? [] : expr.args;
}

/** A key as it was before it was brought to the type of the one that it is matched with. */
export function unconverted(key: Expr): Expr {
  return key.kind === "call" && (key.op === "widen" || key.op === "key") ? key.args[0] : key;
}

/** The expressions that a query evaluates on its own rows. */
export function ownExpressions(query: Query): Expr[] {
  return [...query.where, ...query.order.map((ordering) => ordering.by)];
}

/** The expressions that a group or an unnest evaluates on its input's rows. */
export function inputExpressions(from: From): Expr[] {
  if (from.kind === "unnest") return [from.array, ...from.keys];
  return from.kind === "group" ? [...from.keys, ...from.aggregates.flatMap(({ arg }) => arg ?? [])] : [];
}

/** The columns that an expression reads from the rows around it. */
export function freeColumns(expr: Expr): readonly ColumnRef[] {
  if (expr.kind === "column") return [expr];
  if (expr.kind === "literal") return [];
  return cached(expr, () => [
    ...expr.args.flatMap(freeColumns),
    ...(expr.kind === "subquery" ? outerColumns(expr.query, expr.outputs) : []),
  ]);
}

/** The columns of outer rows that a query and its outputs read. If there are any, it is correlated. */
export function outerColumns(query: Query, outputs: readonly Expr[] = []): readonly ColumnRef[] {
  const outside = (exprs: readonly Expr[]): ColumnRef[] =>
    exprs.flatMap(freeColumns).filter((column) => column.row !== query.from.row);
  const own = cached(query, () => [...outerColumnsOfFrom(query.from), ...outside(ownExpressions(query))]);
  return outputs.length === 0 ? own : distinctColumns([...own, ...outside(outputs)]);
}

export function outerColumnsOfFrom(from: From): readonly ColumnRef[] {
  return "input" in from ? outerColumns(from.input, inputExpressions(from)) : [];
}

export function readsOnly(expr: Expr, row: number): boolean {
  return freeColumns(expr).every((column) => column.row === row);
}

export function reads(expr: Expr, row: number): boolean {
  return freeColumns(expr).some((column) => column.row === row);
}

/** Whether the conditions fix the whole id, so that at most one row passes. */
export function pinsId({ from, where }: Query): boolean {
  if (from.kind !== "table" || from.table.id.length === 0) return false;
  return from.table.id.every((column) => {
    const fixes = (a: Expr, b: Expr): boolean =>
      a.kind === "column" && a.row === from.row && a.column === column && !reads(b, from.row);
    return where.some(
      (c) => c.kind === "call" && c.op === "eq" && (fixes(c.args[0], c.args[1]) || fixes(c.args[1], c.args[0])),
    );
  });
}

export function distinctColumns(columns: readonly ColumnRef[]): ColumnRef[] {
  return [...new Map(columns.map((column) => [`${column.row}.${column.name}`, column])).values()];
}

/** Whether any node passes the test, not counting the insides of subqueries. */
export function someNode(expr: Expr, test: (node: Expr) => boolean): boolean {
  return test(expr) || argsOf(expr).some((arg) => someNode(arg, test));
}

/** Finds things at any depth, inside subqueries too. It may find one more than once. */
export interface Search<T> {
  inExpr(expr: Expr): T[];
  inQuery(query: Query, outputs?: readonly Expr[]): T[];
}

export function searchFor<T>(ofNode: (node: Expr) => T[], ofTable: (table: Table) => T[]): Search<T> {
  const inside = perSubquery(({ query, outputs }) => inQuery(query, outputs));
  function inExpr(expr: Expr): T[] {
    return [...ofNode(expr), ...argsOf(expr).flatMap(inExpr), ...(expr.kind === "subquery" ? inside(expr) : [])];
  }
  function inQuery(query: Query, outputs: readonly Expr[] = []): T[] {
    const { from } = query;
    const below =
      from.kind === "table" ? ofTable(from.table) : "input" in from ? inQuery(from.input, inputExpressions(from)) : [];
    return [...below, ...[...ownExpressions(query), ...outputs].flatMap(inExpr)];
  }
  return { inExpr, inQuery };
}

/** Keeps what is found inside a subquery. Planning asks at each level of nesting, which would be quadratic. */
export function perSubquery<T>(find: (subquery: Subquery) => T): (subquery: Subquery) => T {
  const known = new WeakMap<Subquery, T>();
  return (subquery) => {
    if (!known.has(subquery)) known.set(subquery, find(subquery));
    return known.get(subquery) as T;
  };
}

function cached(node: Expr | Query, find: () => ColumnRef[]): readonly ColumnRef[] {
  let columns = freeCache.get(node);
  if (!columns) {
    columns = distinctColumns(find());
    freeCache.set(node, columns);
  }
  return columns;
}
