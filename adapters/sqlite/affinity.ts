import type Database from "better-sqlite3";
import { SetwiseError } from "../../src/errors.js";
import { type Column, columnDetails, storedName, type Table } from "../../src/plan/table.js";
import { unsafeInt } from "../../src/source/write-errors.js";
import { parseScaled } from "../../src/values/decimal.js";
import { parseInteger } from "../../src/values/read.js";
import { show } from "../../src/values/write.js";
import { type Cell, isInt64, toCell } from "./values.js";

export type Affinity = "integer" | "text" | "blob" | "real" | "numeric";

const RULES: readonly (readonly [RegExp, Affinity])[] = [
  [/INT/i, "integer"],
  [/CHAR|CLOB|TEXT/i, "text"],
  [/BLOB|^$|^ANY$/i, "blob"],
  [/REAL|FLOA|DOUB/i, "real"],
];
const NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

/** What a column of this declared type converts its values to, where it can. */
export function affinityOf(declared: string): Affinity {
  return RULES.find(([pattern]) => pattern.test(declared))?.[1] ?? "numeric";
}

/** SQLite ignores the case of ASCII letters in names. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** For each of the table's columns, gives a value's cell, or refuses one that the column would silently change. */
export function cellWriters(db: Database.Database, table: Table): Map<Column, (value: unknown) => Cell> {
  const rows = db.prepare("SELECT name, type FROM pragma_table_xinfo(?)").raw().all(table.name) as string[][];
  const declared = new Map(rows.map(([name, type]) => [foldName(name), type]));
  return new Map(
    table.columns.map((column) => {
      const type = declared.get(foldName(storedName(column))) ?? "";
      const affinity = affinityOf(type);
      const write = (value: unknown): Cell => {
        if (column.type.kind === "int" && typeof value === "bigint") throw unsafeInt(column);
        const cell = toCell(value, column.type);
        if (isInt64(value) && survives(cell, column, affinity)) return cell;
        const message = `Column "${column.name}" of table "${table.name}" is ${type || "untyped"} in SQLite, which cannot hold ${show(value)} exactly.`;
        throw new SetwiseError(isInt64(value) ? "invalid_value" : "overflow", message, columnDetails(column));
      };
      return [column, write];
    }),
  );
}

function survives(cell: Cell, { type }: Column, affinity: Affinity): boolean {
  if (typeof cell === "object" || affinity === "blob") return true;
  if (affinity === "text") return typeof cell === "string";
  if (typeof cell !== "string")
    return affinity !== "real" || typeof cell === "number" || Number.isSafeInteger(Number(cell));
  if (type.kind === "json" || !NUMBER.test(cell)) return true;
  if (type.kind !== "decimal") return false;
  if (affinity !== "real" && !cell.includes(".") && isInt64(parseInteger(cell))) return true;
  const digits = String(parseScaled(cell)?.units).replace(/^-|0+$/g, "");
  const size = Math.abs(Number(cell));
  // A float keeps 15 digits. One that is whole and past 2^53 is then stored as another integer.
  return digits === "" || (digits.length <= 15 && size > 1e-300 && size < 2 ** 53);
}
