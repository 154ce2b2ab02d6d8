import type { AggregateFunction } from "../values/aggregates.js";
import { INT, type Typed } from "../values/types.js";
import type { Call, List, ListParam, Literal, OrderingOf, Param, Script, Shape, SubqueryOf } from "./nodes.js";
import type { SqlNode } from "./sql.js";
import type { Column, Table } from "./table.js";

/** A column of a table, a group or an unnested array. */
export interface ColumnRef extends Typed {
  /** A value of the row at hand, or of an outer one. */
  readonly kind: "column";
  /** The `row` of the `From` that has the column. Rows are numbered by depth, so equal subqueries look equal. */
  readonly row: number;
  /** As the model has it. The store's is `storedName(column)`. */
  readonly name: string;
  /** The stored column that the values come from, if they come unchanged from one. */
  readonly column: Column | undefined;
  /** Whether `gt`, `lt`, `min`, `max` and orderings follow the store's collation. */
  readonly storeOrder?: boolean;
  /** What a group's column stands for, so that plans can show it. */
  readonly means?: Expr | Aggregate;
}

export interface Subquery extends SubqueryOf<Expr> {
  /** Its rows. It may read the columns of outer rows. */
  readonly query: Query;
}

/** @internal */
interface ParamExpr extends Param<Expr> {}

/** @internal */
interface ListParamExpr extends ListParam<Expr> {}

/** The nodes of generic plans. No adapter meets them, so the published types have none. */
interface GenericNodes {
  /** @internal */
  readonly param: ParamExpr;
  /** @internal */
  readonly listParam: ListParamExpr;
}

/** An expression whose operands already have matching types. */
export type Expr =
  | Literal
  | ColumnRef
  | Call<Expr>
  | List<Expr>
  | Shape<Expr>
  | Script<Expr>
  | SqlNode<Expr>
  | Subquery
  | GenericNodes[keyof GenericNodes];

export type Ordering = OrderingOf<Expr>;

/** Rows of `from` that pass every condition, ordered, then sliced. Whoever reads a query chooses its outputs. */
export interface Query {
  /** A table, unless the source's capabilities also allow an inner query, a group or an array. */
  readonly from: From;
  /** A row must make each of these true. */
  readonly where: readonly Expr[];
  /** The first decides, and the rest break ties. If empty, any order will do. */
  readonly order: readonly Ordering[];
  /** How many of the ordered rows to drop. */
  readonly offset: number;
  /** The most rows to give after the offset; undefined for all. */
  readonly limit: number | undefined;
  /** Makes the limit apply to each value of these columns, and leaves the rows unordered. */
  readonly limitPer?: readonly ColumnRef[];
}

export type From = TableFrom | QueryFrom | GroupFrom | UnnestFrom | UnitFrom;

export interface TableFrom {
  readonly kind: "table";
  readonly row: number;
  readonly table: Table;
}

/** The rows of an inner query, under the same `row` and with the same columns. */
interface QueryFrom {
  readonly kind: "query";
  readonly row: number;
  readonly input: Query;
}

/** Has the columns `keyColumn` and `aggregateColumn`. With no keys it has one row, even over no input. */
export interface GroupFrom {
  readonly kind: "group";
  readonly row: number;
  readonly input: Query;
  readonly keys: readonly Expr[];
  readonly aggregates: readonly Aggregate[];
}

/** Has the item or its fields, `positionColumn`, and a `keyColumn` for each key of the row that held the array. */
export interface UnnestFrom {
  readonly kind: "unnest";
  readonly row: number;
  readonly input: Query;
  readonly keys: readonly Expr[];
  readonly array: Expr;
}

/** One row with no columns. */
interface UnitFrom {
  readonly kind: "unit";
  readonly row: number;
}

export interface Aggregate extends Typed {
  readonly fn: AggregateFunction;
  /** Null values are left out. Only `count` may have none. */
  readonly arg: Expr | undefined;
}

export function queryOf(from: From, where: readonly Expr[] = []): Query {
  return { from, where, order: [], offset: 0, limit: undefined };
}

export function isSliced(query: Query): boolean {
  return query.offset > 0 || query.limit !== undefined;
}

/** The same rows in the same order, as a query that further conditions and orderings can join. */
export function unsliced(query: Query): Query {
  if (!isSliced(query)) return query;
  return { ...queryOf({ kind: "query", row: query.from.row, input: query }), order: query.order };
}

export function narrowed(query: Query, conditions: readonly Expr[]): Query {
  if (conditions.length === 0) return query;
  const open = unsliced(query);
  return { ...open, where: [...open.where, ...conditions] };
}

/** A group that the planner adds. Its row is negative, so it hides none that the query has. */
export function groupOver(input: Query, keys: readonly Expr[], aggregates: readonly Aggregate[]): GroupFrom {
  return { kind: "group", row: -1 - Math.abs(input.from.row), input, keys, aggregates };
}

export function aggregateOf(fn: AggregateFunction, arg: Expr | undefined): Aggregate {
  return { fn, arg, type: fn === "count" || !arg ? INT : arg.type, nullable: fn === "min" || fn === "max" };
}

export function storedColumn(row: number, column: Column): ColumnRef {
  return { kind: "column", row, name: column.name, column, type: column.type, nullable: column.nullable };
}

export function keyColumn(from: GroupFrom | UnnestFrom, index: number): ColumnRef {
  const key = from.keys[index];
  return { ...derivedColumn(from.row, `#k${index}`, key, originOf(key)), means: key };
}

export function aggregateColumn(from: GroupFrom, index: number): ColumnRef {
  const aggregate = from.aggregates[index];
  const picked = aggregate.fn === "min" || aggregate.fn === "max" ? aggregate.arg : undefined;
  return { ...derivedColumn(from.row, `#a${index}`, aggregate, picked && originOf(picked)), means: aggregate };
}

export function groupColumns(from: GroupFrom): ColumnRef[] {
  return [...from.keys.map((_, i) => keyColumn(from, i)), ...from.aggregates.map((_, i) => aggregateColumn(from, i))];
}

export function positionColumn(row: number): ColumnRef {
  return derivedColumn(row, "#position", { type: INT, nullable: false });
}

export function derivedColumn(row: number, name: string, { type, nullable }: Typed, column?: Column): ColumnRef {
  return { kind: "column", row, name, column, type, nullable };
}

/** The stored column whose value an expression passes on unchanged. */
export function originOf(expr: Expr): Column | undefined {
  if (expr.kind === "column") return expr.column;
  const picks = expr.kind === "subquery" && (expr.mode === "first" || expr.mode === "min" || expr.mode === "max");
  return picks ? originOf(expr.outputs[0]) : undefined;
}

/** The table that a query's rows come from in the end. */
export function baseTable(from: From): Table | undefined {
  return from.kind === "table" ? from.table : from.kind === "unit" ? undefined : baseTable(from.input.from);
}

/** The innermost query: the one on the base table's own rows. */
export function baseQuery(query: Query): Query {
  return "input" in query.from ? baseQuery(query.from.input) : query;
}

export function withBase(query: Query, base: Query): Query {
  const { from } = query;
  return "input" in from ? { ...query, from: { ...from, input: withBase(from.input, base) } } : base;
}

/** Adds a condition on the base table's rows, beneath any grouping. */
export function withBaseCondition(query: Query, condition: Expr): Query {
  const base = baseQuery(query);
  return withBase(query, { ...base, where: [condition, ...base.where] });
}
