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
  readonly kind: "insert";
  readonly table: Table;
  /** A value for each of the table's columns; undefined where the store should generate one. */
  readonly rows: readonly Row[];
  /** Whether the result holds the rows as stored, in order. */
  readonly returning: boolean;
}

export interface Update {
  readonly kind: "update";
  readonly table: Table;
  readonly where: readonly Expr[];
  /** Every value is taken from the row as it was. */
  readonly set: readonly Assignment[];
  readonly input?: Input | undefined;
  /** Whether the result holds the row as stored. It is asked only where at most one row matches. */
  readonly returning: boolean;
}

export interface Delete {
  readonly kind: "delete";
  readonly table: Table;
  readonly where: readonly Expr[];
  readonly input?: Input | undefined;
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

export interface WriteResult {
  /** The rows that matched, whether or not their values differ afterwards. */
  readonly count: number;
  /** A value for each of the table's columns. */
  readonly rows?: readonly Row[];
}
