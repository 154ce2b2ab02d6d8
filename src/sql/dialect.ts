import type { Call, List, Literal } from "../plan/nodes.js";
import type { Expr } from "../plan/query.js";
import type { TableName } from "../plan/table.js";
import type { AggregateFunction } from "../values/aggregates.js";
import type { Type } from "../values/types.js";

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
  /** A stored column as results should carry it. */
  output(name: string, type: Type): string;
  sortable(expr: Expr, storeOrder: boolean, writer: Writer): string;
  /** An operator; undefined to leave a standard one to the shared renderer. */
  call(expr: Call<Expr>, writer: Writer): string | undefined;
  list(expr: List<Expr>, writer: Writer): string;
  aggregate(fn: AggregateFunction, arg: Expr, writer: Writer): string;
  /** Whether any item of an array passes a test; null if the array is. It may be a `key` or `widen` of a column. */
  someItem(array: Expr, test: (item: string) => string, writer: Writer): string;
  /** A table of an array's items, with the columns `item` and `position`. */
  unnest(array: string): string;
  /** The forms in which nested results travel. */
  nested: {
    value(sql: string): string;
    object(values: readonly string[]): string;
    array(select: string): string;
  };
}
