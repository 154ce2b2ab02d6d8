import { SetwiseError } from "../errors.js";
import { print } from "../plan/print.js";
import { baseTable, type Expr, originOf } from "../plan/query.js";
import { type Column, columnDetails, type Table, tableDetails } from "../plan/table.js";
import { typeName } from "../values/types.js";
import { show } from "../values/write.js";
import type { Fragment } from "./source.js";

/** For errors that name no row yet, the column in which the engine should look for it. */
export const unlocated = new WeakMap<Error, Column>();

export interface Place {
  /** The row's id. */
  readonly row?: unknown;
  /** Where the row lies, such as a file and a line. */
  readonly at?: string;
}

/** The error for a stored value that does not fit its column. With no `raw`, the value itself is not known. */
export function misfit(column: Column, found: { raw: unknown } | undefined, { row, at }: Place = {}): SetwiseError {
  const where = [row === undefined ? "" : ` in row ${show(row)}`, at === undefined ? "" : ` (${at})`].join("");
  const subject = `Column "${column.name}" of table "${column.table.name}"`;
  const message = `${subject}${where} holds ${found ? show(found.raw ?? null) : "a value"}, ${complaint(column, found)}`;
  const error = new SetwiseError("invalid_value", message, { ...columnDetails(column), row });
  if (where === "") unlocated.set(error, column);
  return error;
}

/** The error for a result that does not fit the type of its expression. */
export function unreadable(expr: Expr, raw: unknown): SetwiseError {
  const column = originOf(expr);
  if (column) return misfit(column, { raw });
  return new SetwiseError("overflow", `${print(expr)} gives ${show(raw)}, which does not fit ${typeName(expr.type)}.`);
}

/** A row's id as errors give it, from the values of its id columns. */
export function rowId(values: readonly unknown[]): unknown {
  if (values.length === 0 || values.some((value) => value === undefined || value === null)) return undefined;
  return values.length === 1 ? values[0] : values;
}

function complaint({ type }: Column, found: { raw: unknown } | undefined): string {
  if (found && (found.raw ?? null) === null) return "but is not declared nullable().";
  if (type.kind === "text" && type.values) return `which is not one of ${show(type.values)}.`;
  const tooLarge = type.kind === "int" && /^-?\d{16,}$/.test(typeof found?.raw === "object" ? "" : String(found?.raw));
  return `which does not fit ${typeName(type)}.${tooLarge ? " Declare it as t.bigint()." : ""}`;
}

/** The error for numbers that are too large for a store. The engine then tries the calculation itself. */
export function outOfRange({ query }: Fragment, reason: string, cause?: unknown): SetwiseError {
  const table = baseTable(query.from) as Table;
  const message = `Source "${table.source}" cannot calculate this exactly on table "${table.name}": ${reason}.`;
  return new SetwiseError("overflow", message, { ...tableDetails(table), cause });
}
