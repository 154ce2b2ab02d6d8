import type { Row } from "./evaluate.js";
import type { ColumnRef, Expr } from "./query.js";
import type { Column, Table } from "./table.js";

/** The row number of the table that is written. */
export const TARGET_ROW = 0;
/** The row number of a write's `input`. */
export const INPUT_ROW = -1000;

/** One statement that changes one table. It asks only for what the source's capabilities allow. */
export type Write = Insert | Update | Delete;

export interface Insert {
  /** Adds `rows`. */
  readonly kind: "insert";
  /** The one table that changes. */
  readonly table: Table;
  /** A value for each of the table's columns; undefined where the store should generate one. */
  readonly rows: readonly Row[];
  /** Whether the result holds the rows as stored, in order. */
  readonly returning: boolean;
  /** Rows may be stored in any order, and after one that is refused. Only for a source that has `writes.unordered`. */
  readonly unordered?: boolean;
}

export interface Update {
  /** Assigns `set` in the rows that match. */
  readonly kind: "update";
  /** The one table that changes. */
  readonly table: Table;
  /** A row must make each of these true. If empty, every row matches. */
  readonly where: readonly Expr[];
  /** Every value is taken from the row as it was. A column that already reads as its value stays as it is stored. */
  readonly set: readonly Assignment[];
  /** Values that differ from row to row, which `where` and `set` read as columns. */
  readonly input?: Input | undefined;
  /** Whether the result holds the row as stored. It is asked only where at most one row matches. */
  readonly returning: boolean;
  /** @internal The write is by id: it must fail, and change nothing, if several rows match. See `WriteSupport.single`. */
  readonly single?: boolean;
}

export interface Delete {
  /** Removes the rows that match. */
  readonly kind: "delete";
  /** The one table that changes. */
  readonly table: Table;
  /** A row must make each of these true. If empty, every row matches. */
  readonly where: readonly Expr[];
  /** The ids and other values that `where` matches the rows with. */
  readonly input?: Input | undefined;
  /** @internal The write is by id: it must fail, and change nothing, if several rows match. See `WriteSupport.single`. */
  readonly single?: boolean;
}

export interface Assignment {
  readonly column: Column;
  readonly value: Expr;
}

/**
 * Values that differ from row to row, which conditions and assignments read as columns.
 * The first columns are the table's id, and the conditions match it.
 */
export interface Input {
  readonly columns: readonly ColumnRef[];
  readonly rows: readonly Row[];
}

/** What a write statement gives once the store has applied it. */
export interface WriteResult {
  /** The rows that matched, whether or not their values differ afterwards. */
  readonly count: number;
  /** The rows as stored, if the write is `returning`. Each has a value for each of the table's columns. */
  readonly rows?: readonly Row[];
}
