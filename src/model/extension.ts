import type { Condition } from "./kinds.js";

/** Behaviour that a table takes on through `table(…, { extensions })`. `Row` is what it needs of the table's fields. */
export interface Extension<Row = unknown> {
  readonly name: string;
  /** A standing condition: rows that fail it are in no set of the table, by any route. */
  readonly condition?: (row: Row) => Condition;
}
