import { randomBytes, randomUUID } from "node:crypto";
import { SetwiseError } from "../errors.js";
import type { Row } from "../plan/evaluate.js";
import { type Column, columnDetails, type Table } from "../plan/table.js";

const PROCESS = randomBytes(5).toString("hex");
let counter = randomBytes(3).readUIntBE(0, 3);

/** A new value that needs nothing from a store; undefined if the type has none. */
export function freshValue({ type }: Column): unknown {
  if (type.kind === "uuid") return randomUUID();
  if (type.kind === "timestamp") return new Date();
  if (type.kind !== "objectId") return undefined;
  counter = (counter + 1) % 2 ** 24;
  return `${hex(Math.floor(Date.now() / 1000), 8)}${PROCESS}${hex(counter, 6)}`;
}

/** The integer columns that some of these rows leave to the store. */
export function countedColumns(table: Table, rows: readonly Row[]): Column[] {
  return table.columns.filter(
    ({ type }, i) => (type.kind === "int" || type.kind === "bigint") && rows.some((row) => row[i] === undefined),
  );
}

/**
 * Fills in generated values, for a store that makes none itself.
 * Each of the `countedColumns` counts on from its greatest value so far, which `greatest` holds and follows.
 */
export function generateValues(table: Table, rows: readonly Row[], greatest: Map<Column, bigint>): Row[] {
  for (const column of greatest.keys()) {
    const slot = table.columns.indexOf(column);
    for (const row of rows)
      if ((row[slot] as bigint) > (greatest.get(column) as bigint)) greatest.set(column, BigInt(row[slot] as bigint));
  }
  const generate = (column: Column): unknown => {
    const last = greatest.get(column);
    if (last === undefined) return freshValue(column) ?? (column.nullable ? null : refuse(column));
    greatest.set(column, last + 1n);
    return column.type.kind === "int" ? Number(last + 1n) : last + 1n;
  };
  return rows.map((row) =>
    row.includes(undefined) ? row.map((value, i) => (value === undefined ? generate(table.columns[i]) : value)) : row,
  );
}

function refuse(column: Column): never {
  const message = `Source "${column.table.source}" cannot generate column "${column.name}" of table "${column.table.name}". Give it a value or a default().`;
  throw new SetwiseError("invalid_value", message, columnDetails(column));
}

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, "0");
}
