import { SetwiseError } from "../errors.js";
import type { Row } from "../plan/evaluate.js";
import { type Column, columnDetails, storedName, type Table, tableDetails } from "../plan/table.js";
import type { Write, WriteResult } from "../plan/write.js";
import { show } from "../values/write.js";
import { rowId } from "./type-mismatch.js";

/**
 * What an adapter throws if a failed write did not leave the table as it was, even if all of it was applied and only
 * the reply could not be used. Any other error means that nothing changed.
 */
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

/** Makes the result of a write that the store has applied to `count` rows. If that fails, the error says so. */
export function appliedResult(count: number, rows: () => readonly Row[]): WriteResult {
  try {
    return { count, rows: rows() };
  } catch (error) {
    throw new PartialWrite(error, count, false);
  }
}

/** A rule between rows is broken by a conflict, and a rule on one row by an invalid value. */
const RULES = {
  unique: ["conflict", "unique constraint"],
  foreignKey: ["conflict", "foreign key"],
  exclusion: ["conflict", "exclusion constraint"],
  check: ["invalid_value", "check constraint"],
  notNull: ["invalid_value", "not-null constraint"],
  length: ["invalid_value", "length limit"],
  range: ["invalid_value", "range"],
  type: ["invalid_value", "stored type"],
  validator: ["invalid_value", "validator"],
} as const;

/** A rule of the store that a write broke. Its names are the stored ones, as far as the store gives them. */
export interface Violation {
  readonly rule: keyof typeof RULES;
  readonly constraint?: string | undefined;
  readonly table?: string | undefined;
  readonly column?: string | undefined;
  /** The store's own words. */
  readonly reason: string;
}

/** The error for a write that the store refused. `place` has no table for a commit, or for SQL that a user wrote. */
export function violation(place: Table | Pick<Table, "source">, broken: Violation, cause?: unknown): SetwiseError {
  const { rule, constraint, reason } = broken;
  const [code, noun] = RULES[rule];
  const own = "columns" in place ? place : undefined;
  const table = own?.name ?? broken.table;
  const column = own?.columns.find((each) => storedName(each) === broken.column)?.name;
  const subject = table === undefined ? `source "${place.source}"` : `table "${table}"`;
  const named = column ?? broken.column;
  const which = `${constraint === undefined ? "" : ` "${constraint}"`}${named === undefined ? "" : ` of column "${named}"`}`;
  const message = `A write to ${subject} breaks ${which ? "the" : "a"} ${noun}${which}: ${reason.replace(/\.$/, "")}.`;
  return new SetwiseError(code, message, { source: place.source, table, column, constraint, cause });
}

/** The error for a repeated id or unique value. `columns` is empty if the store's constraint is not in the model. */
export function duplicate(
  table: Table,
  columns: readonly Column[],
  values?: readonly unknown[],
  cause?: unknown,
  constraint?: string,
): SetwiseError {
  const names = columns.map(({ name }) => `"${name}"`).join(" and ") || "unique values";
  const which = values ? `${names} = ${values.map(show).join(", ")}` : `the same ${names}`;
  const column = columns.length === 1 ? columns[0].name : undefined;
  const rule = constraint === undefined ? "" : `, which the constraint "${constraint}" forbids`;
  return new SetwiseError("conflict", `Table "${table.name}" already has a row with ${which}${rule}.`, {
    ...tableDetails(table),
    column,
    constraint,
    cause,
  });
}

/** The error for a calculated int that could be stored, but not read again. */
export function unsafeInt(column: Column): SetwiseError {
  const message = `Column "${column.name}" of table "${column.table.name}" would be past the safe range of int. Declare it as t.bigint().`;
  return new SetwiseError("overflow", message, columnDetails(column));
}

/** The error for a write by id that would reach several rows. */
export function sharedId(table: Table, id: readonly unknown[] = [], cause?: unknown): SetwiseError {
  const row = rowId(id);
  const message = `Several rows of table "${table.name}" have ${row === undefined ? "this id" : `the id ${show(row)}`}, as it is read, so none was written. Their stored ids may differ in microseconds or in spelling.`;
  return new SetwiseError("invalid_value", message, { ...columnDetails(table.id[0]), row, cause });
}

/** Refuses a write by id that matches this many rows. The caller must not have committed any of it. */
export function checkSingle(write: Write, count: number): void {
  if (write.kind !== "insert" && write.single && count > 1) throw sharedId(write.table);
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
