import { SetwiseError } from "../errors.js";
import { type Column, columnDetails, type Table, tableDetails } from "../plan/table.js";
import { show } from "../values/write.js";

/** What an adapter throws if a failed write did not leave the table as it was. Any other error means that it did. */
export class PartialWrite extends Error {
  /** The rows known to be written. */
  readonly count: number;
  /** Whether more may have been. */
  readonly uncertain: boolean;

  constructor(cause: unknown, count: number, uncertain: boolean) {
    super("A write was applied in part.", { cause });
    this.count = count;
    this.uncertain = uncertain;
  }
}

/** The error for a repeated id or unique value. `columns` is empty if the store's constraint is not in the model. */
export function duplicate(
  table: Table,
  columns: readonly Column[],
  values?: readonly unknown[],
  cause?: unknown,
): SetwiseError {
  const names = columns.map(({ name }) => `"${name}"`).join(" and ") || "unique values";
  const which = values ? `${names} = ${values.map(show).join(", ")}` : `the same ${names}`;
  const column = columns.length === 1 ? columns[0].name : undefined;
  return new SetwiseError("conflict", `Table "${table.name}" already has a row with ${which}.`, {
    ...tableDetails(table),
    column,
    cause,
  });
}

/** The error for a calculated int that could be stored, but not read again. */
export function unsafeInt(column: Column): SetwiseError {
  const message = `Column "${column.name}" of table "${column.table.name}" would be past the safe range of int. Declare it as t.bigint().`;
  return new SetwiseError("overflow", message, columnDetails(column));
}

export function collision(
  table: Pick<Table, "source"> & Partial<Table>,
  reason: string,
  cause?: unknown,
): SetwiseError {
  const message = `The transaction on source "${table.source}" collided with another, and can be tried again: ${reason}.`;
  return new SetwiseError("conflict", message, { source: table.source, table: table.name, cause });
}

/** The sets of columns in which no two rows may agree. */
export function uniqueKeys(table: Table): (readonly Column[])[] {
  const single = table.columns.filter((column) => column.unique && !(table.id.length === 1 && table.id[0] === column));
  return [...(table.id.length > 0 ? [table.id] : []), ...single.map((column) => [column])];
}
