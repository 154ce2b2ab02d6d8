import type { Call, List, Literal } from "../plan/nodes.js";
import type { Expr, Ordering, Subquery } from "../plan/query.js";
import type { TableName } from "../plan/table.js";
import type { AggregateFunction } from "../values/aggregates.js";
import type { Kind, Type } from "../values/types.js";

/** What a dialect can ask of the statement that is being rendered. */
export interface Writer {
  bind(value: unknown): string;
  /** An expression, in a form that compares for equality as the engine does. It can stand as any operand. */
  value(expr: Expr): string;
  /** An expression, in a form that also orders as the engine does. */
  sortable(expr: Expr, storeOrder?: boolean): string;
  /** A stored column's bare name, which an index can serve, or a user's SQL in brackets; otherwise undefined. */
  stored(expr: Expr): string | undefined;
}

/** The stored type of a column that the statistics show to be converted and, unless that is waived, `indexed`. */
export type StoredTypeOf = (expr: Expr, indexed?: boolean) => string | undefined;

/** One column of rows that are at hand. */
export interface ValuesColumn {
  /** Already quoted. */
  readonly name: string;
  readonly type: Type;
  /** One for each row. They may be null. */
  readonly values: readonly unknown[];
}

/** All that differs between SQL stores. */
export interface Dialect {
  /** What `sql.dialect()` chooses by: "postgres", "sqlite" or "mysql". */
  readonly name: string;
  quote(name: string): string;
  placeholder(position: number): string;
  table(table: TableName): string;
  literal(expr: Literal, writer: Writer): string;
  /** A value, never null, in SQL that a user wrote: in the form in which a column of its type would store it. */
  parameter(expr: Literal, writer: Writer): string;
  /** A SELECT of any number of rows, even none, through a fixed number of parameters. Values are as in `parameter`. */
  rows(columns: readonly ValuesColumn[], writer: Writer): string;
  /** A stored column as `Writer.value` needs it. */
  column(name: string, type: Type): string;
  /** A stored column as SQL that a user wrote sees it, if it would not otherwise compare with a `parameter`. */
  exposed?(name: string, type: Type): string | undefined;
  /** A stored column as results should carry it. */
  output(name: string, type: Type): string;
  sortable(expr: Expr, storeOrder: boolean, writer: Writer): string;
  /** An operator; undefined to leave a standard one to the shared renderer. */
  call(expr: Call<Expr>, writer: Writer): string | undefined;
  list(expr: List<Expr>, writer: Writer): string;
  aggregate(fn: AggregateFunction, arg: Expr, writer: Writer): string;
  /**
   * Whether any item of an array passes a test; null if the array is. It may be a `key` or `widen` of a column.
   * A source that lacks this declines such tests.
   */
  someItem?(array: Expr, test: (item: string) => string, writer: Writer): string;
  /** Whether operands are among a subquery's rows, if a plain IN will not do. `rows` renders it with any columns. */
  within?(expr: Subquery, rows: (columns: (inner: Writer) => string[]) => string, writer: Writer): string;
  /** The terms of an ORDER BY for a `sortable`, if the store's own null order is not the engine's. */
  ordering?(sortable: string, ordering: Ordering, writer: Writer): string;
  /** A value as the key of a group or a partition, if it needs more. */
  grouping?(value: string, type: Type): string;
  /** Whether the server joins by hashing, and has FULL JOIN. Otherwise it looks up each row's match. */
  readonly hashesJoins?: boolean;
  /** For a server that does not: a form of a key by which it can index a derived table. Equal keys give equal forms. */
  probe?(key: string, type: Type): string;
  /** What follows such a table in its FROM, to make the server think it worth an index. It changes no row. */
  readonly padding?: string;
  /** @internal Whether the server chooses the order of the tables in nested IN subqueries, correlated ones too. */
  readonly reordersSemiJoins?: boolean;
  /** Whether a value is among the rows of a SELECT, in a form that looks them all up in one search of an index. */
  amongGathered?(value: string, select: string): string;
  /** A wider test on the bare column, to come before an exact one that would hide it from its index. */
  bareTest?(expr: Call<Expr> | List<Expr>, typeOf: StoredTypeOf, writer: Writer): string | undefined;
  /** The same for a test on a column in lower case, which an index on the store's own `lower(column)` then serves. */
  lowerTest?(expr: Call<Expr> | List<Expr>, writer: Writer): string | undefined;
  /** The kinds of column whose `min` and `max` no index serves, although one serves an order with a limit. */
  readonly hiddenExtremes?: readonly Kind[];
  /**
   * A test on a bare column that passes all rows that sort no later than the last of some. `last` gives that value, in
   * any form of the column. Undefined for an order that an index serves anyway, or cannot.
   */
  withinFirst?(bare: string, ordering: Ordering, last: (form: (bare: string) => string) => string): string | undefined;
  /** Whether the server searches an index by a joined row's value, but not by a subquery's. */
  readonly boundsByJoin?: boolean;
  /** The LIMIT that means none, if an OFFSET cannot stand alone. */
  readonly noLimit?: string;
  /** A table of an array's items, and its columns. Present if the source has `Capabilities.unnest`. */
  unnest?(array: string, item: Type): { readonly table: string; readonly item: string; readonly position: string };
  /** The forms in which nested results travel. A source that lacks them declines such results. */
  readonly nested?: NestedForms;
}

export interface NestedForms {
  value(sql: string): string;
  object(values: readonly string[]): string;
  array(select: string): string;
}
