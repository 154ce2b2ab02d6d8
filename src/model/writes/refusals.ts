import { SetwiseError } from "../../errors.js";
import { print } from "../../plan/print.js";
import type { Expr } from "../../plan/query.js";
import { type Table, tableDetails } from "../../plan/table.js";
import { freeColumns } from "../../plan/walk.js";
import { rowId } from "../../source/type-mismatch.js";
import { show } from "../../values/write.js";

export function notFound(table: Table, id: unknown): SetwiseError {
  return new SetwiseError("not_found", `This set of table "${table.name}" has no row ${show(id)}.`, {
    ...tableDetails(table),
    row: id,
  });
}

export function outsideSet(table: Table, id: readonly unknown[], failed: Expr, standing: boolean): SetwiseError {
  const row = rowId(id);
  const subject = `${row === undefined ? "The new row" : `Row ${show(row)}`} of table "${table.name}"`;
  const message = standing
    ? `${subject} would no longer meet the table's standing condition ${print(failed)}, so nothing was changed.`
    : `${subject} would fall outside its set, which needs ${print(failed)}, so it was not written. ` +
      "To move a row out of a set, use saveInto() on its record, or updateAll().";
  return new SetwiseError("outside_set", message, {
    ...tableDetails(table),
    row,
    column: freeColumns(failed)[0]?.column?.name,
  });
}

export function stale(table: Table, id: readonly unknown[], what = "has changed since it was read"): SetwiseError {
  const row = rowId(id);
  const subject = row === undefined ? "A row" : `Row ${show(row)}`;
  return new SetwiseError(
    "conflict",
    `${subject} of table "${table.name}" ${what}. Read it again, then repeat the change.`,
    { ...tableDetails(table), row },
  );
}

/** The error for a write that the store took, but whose row cannot be given back. */
export function notReturned(table: Table, which: "new" | "changed"): SetwiseError {
  const message = `Table "${table.name}" took the write, but did not give the ${which} row back. A trigger may have stored it elsewhere or dropped it, or the store may have changed its id.`;
  return new SetwiseError("interrupted", message, tableDetails(table));
}
