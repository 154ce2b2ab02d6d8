import type { Row } from "../../plan/evaluate.js";
import { list } from "../../plan/nodes.js";
import { type Expr, queryOf, storedColumn } from "../../plan/query.js";
import type { Table } from "../../plan/table.js";
import { TARGET_ROW } from "../../plan/write.js";
import { sharedId } from "../../source/write-errors.js";
import { type Hash, tupleHasher } from "../../values/keys.js";
import type { Kind } from "../../values/types.js";
import { type Job, readRows } from "./job.js";

/** A unique index can hold two values of these kinds that read as one: they differ in microseconds, or in spelling. */
const LOOSE_KINDS: readonly Kind[] = ["timestamp", "date", "decimal", "float", "uuid"];

export function idColumns(table: Table): Expr[] {
  return table.id.map((column) => storedColumn(TARGET_ROW, column));
}

/** The condition that a row has one of the ids with which these rows start. */
export function amongIds(table: Table, rows: readonly Row[]): Expr {
  const { length } = table.id;
  return list(
    idColumns(table),
    rows.map((row) => (length === 1 ? row[0] : row.slice(0, length))),
  );
}

/** Refuses a write that finds its rows by id, if two rows that meet its conditions have the same one. */
export async function refuseSharedIds(job: Job, table: Table, where: () => readonly Expr[]): Promise<void> {
  if (!table.id.some(({ type }) => LOOSE_KINDS.includes(type.kind))) return;
  const hash = tupleHasher(table.id.map(({ type }) => type));
  const seen = new Set<Hash>();
  for (const id of await readRows(job, queryOf({ kind: "table", row: TARGET_ROW, table }, where()), idColumns(table))) {
    if (seen.has(hash(id))) throw sharedId(table, id);
    seen.add(hash(id));
  }
}
