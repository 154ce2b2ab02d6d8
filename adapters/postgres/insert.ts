import type { Row } from "../../src/plan/evaluate.js";
import { storedName } from "../../src/plan/table.js";
import type { Insert } from "../../src/plan/write.js";
import type { Dialect } from "../../src/source/dialect.js";
import type { Command } from "./command.js";
import { returning } from "./update.js";
import { storedText } from "./values.js";

export const MAX_PARAMETERS = 65_535;
/** From this many rows on, COPY repays the query whether the table allows it. */
const COPY_FROM_ROWS = 200;
const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };

/** The most rows that one INSERT can carry. */
export function rowsPerInsert(columns: number): number {
  return Math.min(10_000, Math.floor(MAX_PARAMETERS / columns));
}

/** Parameters with no cast take each column's own type, whatever it is. */
export function insertCommand({ table, rows, returning: wanted }: Insert, dialect: Dialect): Command {
  const values: unknown[] = [];
  const cells = (row: Row): string[] =>
    table.columns.map(({ type }, i) =>
      row[i] === undefined ? "DEFAULT" : `$${values.push(storedText(row[i], type))}`,
    );
  const names = table.columns.map((column) => dialect.quote(storedName(column))).join(", ");
  const tuples = rows.map((row) => `(${cells(row).join(", ")})`).join(", ");
  return {
    text: `INSERT INTO ${dialect.table(table)} AS t0 (${names}) VALUES ${tuples}${wanted ? returning(table, dialect) : ""}`,
    values,
  };
}

/** A COPY of the rows, if they are many, need not come back, and all leave the same columns to the store. */
export function copyCommand({ table, rows, returning: wanted }: Insert, dialect: Dialect): Command | undefined {
  if (wanted || rows.length < COPY_FROM_ROWS) return undefined;
  const generated = rows[0].map((value) => value === undefined);
  const slots = table.columns.flatMap((_, i) => (generated[i] ? [] : i));
  if (slots.length === 0 || rows.some((row) => row.some((value, i) => (value === undefined) !== generated[i])))
    return undefined;
  const names = slots.map((i) => dialect.quote(storedName(table.columns[i]))).join(", ");
  const cell = (row: Row, i: number): string => {
    const text = storedText(row[i], table.columns[i].type);
    return text === null
      ? "\\N"
      : typeof row[i] === "number"
        ? text
        : text.replace(/[\\\t\n\r]/g, (char) => ESCAPES[char]);
  };
  const data = rows.map((row) => `${slots.map((i) => cell(row, i)).join("\t")}\n`).join("");
  return { text: `COPY ${dialect.table(table)} (${names}) FROM STDIN`, values: [], data };
}

/** Has a row if COPY does what INSERT would: not so for views, rules, row security, or ids that only the store may give. */
export function allowsCopy({ table, rows }: Insert, dialect: Dialect): Command {
  const given = table.columns.filter((_, i) => rows[0][i] !== undefined).map(storedName);
  const plain = "relkind IN ('r', 'p') AND NOT relhasrules AND NOT relrowsecurity";
  const overrides =
    "SELECT 1 FROM pg_attribute WHERE attrelid = pg_class.oid AND attidentity = 'a' AND attname = ANY($2)";
  return {
    text: `SELECT 1 FROM pg_class WHERE oid = to_regclass($1) AND ${plain} AND NOT EXISTS (${overrides})`,
    values: [dialect.table(table), given],
  };
}
