import { SetwiseError } from "../errors.js";
import { print } from "../plan/print.js";
import { baseTable, type Expr, originOf } from "../plan/query.js";
import { type Column, columnDetails, type Table, tableDetails } from "../plan/table.js";
import { isPlainObject } from "../values/json.js";
import { pathReader, type Reader, valueReader, withNull } from "../values/read.js";
import { type Type, typeName } from "../values/types.js";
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

interface Found {
  readonly raw: unknown;
  /** How the store's own values inside it are read. */
  readonly reader?: (type: Type) => Reader;
}

/** The error for a stored value that does not fit its column. With no `raw`, the value itself is not known. */
export function typeMismatch(column: Column, found: Found | undefined, { row, at }: Place = {}): SetwiseError {
  const where = [row === undefined ? "" : ` in row ${show(row)}`, at === undefined ? "" : ` (${at})`].join("");
  const subject = `Column "${column.name}" of table "${column.table.name}"`;
  const part = found && culprit(column.type, found, "");
  const held = part ? `${show(part.raw ?? null)}${part.path && ` at ${part.path}`}` : "a value";
  const message = `${subject}${where} holds ${held}, ${complaint(part ?? column, part)}`;
  const error = new SetwiseError("invalid_value", message, { ...columnDetails(column), row });
  if (where === "") unlocated.set(error, column);
  return error;
}

/** The error for a result that does not fit the type of its expression. */
export function unreadable(expr: Expr, raw: unknown): SetwiseError {
  const column = originOf(expr);
  if (column) return typeMismatch(column, { raw });
  if (expr.kind === "sql")
    return new SetwiseError("invalid_value", `${print(expr)} gives ${show(raw ?? null)}, ${complaint(expr, { raw })}`);
  return new SetwiseError("overflow", `${print(expr)} gives ${show(raw)}, which does not fit ${typeName(expr.type)}.`);
}

/** A row's id as errors give it, from the values of its id columns. */
export function rowId(values: readonly unknown[]): unknown {
  if (values.length === 0 || values.some((value) => value === undefined || value === null)) return undefined;
  return values.length === 1 ? values[0] : values;
}

/** The innermost item or field that does not fit, and the way to it. */
function culprit(type: Type, { raw, reader = valueReader }: Found, path: string): Found & { type: Type; path: string } {
  const parts =
    type.kind === "array" && Array.isArray(raw)
      ? raw.map((item: unknown, i) => ({ typed: type.item, value: item, step: `[${i}]` }))
      : type.kind === "object" && isPlainObject(raw)
        ? type.fields.map((typed) => {
            const name = typed.stored ?? typed.name;
            return { typed, value: pathReader(name)(raw), step: `.${name}` };
          })
        : [];
  const bad = parts.find(({ typed, value }) => withNull(typed, reader(typed.type))(value) === undefined);
  return bad ? culprit(bad.typed.type, { raw: bad.value, reader }, path + bad.step) : { type, raw, path };
}

function complaint({ type }: { type: Type }, found: Found | undefined): string {
  if (found && (found.raw ?? null) === null) return "but is not declared nullable().";
  if (type.kind === "text" && type.values) return `which is not one of ${type.values.map(show).join(", ")}.`;
  const tooLarge = type.kind === "int" && /^-?\d{16,}$/.test(typeof found?.raw === "object" ? "" : String(found?.raw));
  return `which does not fit ${typeName(type)}.${tooLarge ? " Declare it as t.bigint()." : ""}`;
}

/** The error for numbers that are too large for a store. The engine then tries the calculation itself. */
export function outOfRange({ query }: Fragment, reason: string, cause?: unknown): SetwiseError {
  const table = baseTable(query.from) as Table;
  const message = `Source "${table.source}" cannot calculate this exactly on table "${table.name}": ${reason}.`;
  return new SetwiseError("overflow", message, { ...tableDetails(table), cause });
}
