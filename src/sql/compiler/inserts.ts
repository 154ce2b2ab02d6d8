import type { Row } from "../../plan/evaluate.js";
import { type Column, storedName } from "../../plan/table.js";
import type { Insert } from "../../plan/write.js";
import type { Dialect } from "../../source/dialect.js";

/** Rows that follow each other and leave the same columns to the store. They hold values only for the others. */
export interface InsertRun {
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
}

export function insertRuns({ table, rows }: Insert): InsertRun[] {
  const runs: { columns: Column[]; rows: Row[] }[] = [];
  rows.forEach((row, at) => {
    if (at === 0 || row.some((value, i) => (value === undefined) !== (rows[at - 1][i] === undefined)))
      runs.push({ columns: table.columns.filter((_, i) => row[i] !== undefined), rows: [] });
    runs[runs.length - 1].rows.push(row.filter((value) => value !== undefined));
  });
  return runs;
}

/** `(names) VALUES (?, …), …` for this many rows. */
export function valuesClause(columns: readonly Column[], rows: number, { quote }: Dialect): string {
  const tuple = `(${columns.map(() => "?").join(", ")})`;
  return `(${columns.map((column) => quote(storedName(column))).join(", ")}) VALUES ${Array(rows).fill(tuple).join(", ")}`;
}
