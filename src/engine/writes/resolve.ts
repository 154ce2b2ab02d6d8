import type { Row } from "../../plan/evaluate.js";
import { list } from "../../plan/nodes.js";
import { type ColumnRef, type Expr, queryOf, storedColumn } from "../../plan/query.js";
import type { Table } from "../../plan/table.js";
import { freeColumns } from "../../plan/walk.js";
import { TARGET_ROW } from "../../plan/write.js";
import { type Change, planWrite } from "../../planner/plan-write.js";
import { isEmpty } from "../../planner/push-filters.js";
import type { Capabilities, KeySupport, WriteSupport } from "../../source/capabilities.js";
import { batchesOf, windowBytes } from "../../source/row-size.js";
import { forWrites } from "../../source/scan.js";
import { sharedId } from "../../source/write-errors.js";
import { catalogOf } from "../answer.js";
import { Chunk, storedKeys } from "../operators/key-chunks.js";
import { type Job, readRows } from "./job.js";
import { amongIds, refuseSharedIds } from "./shared-ids.js";

/** Reads whatever a change depends on, and gives the statements that make it. */
export async function resolveChange(job: Job, change: Change, written: readonly Table[]): Promise<Change[]> {
  const { table } = change;
  if (isEmpty(queryOf({ kind: "table", row: TARGET_ROW, table }, change.where))) return [];
  const catalog = catalogOf(job.stores);
  const can = forWrites(catalog(table));
  const plan = planWrite(change, written, catalog);
  if (plan.route === "statement") return [plan.write];
  const maxBytes = windowBytes(job.stores.limits);
  if (plan.route === "keys") {
    const { origin } = plan;
    if ("values" in origin) return byKeys(plan.write, origin.args, plan.columns, origin.values, can, maxBytes);
    return byKeys(
      plan.write,
      origin.keys,
      plan.columns,
      keysOf(await readRows(job, origin.query, origin.keys)),
      can,
      maxBytes,
    );
  }

  const rows = await readRows(job, plan.query, plan.reads);
  const { write, columns } = plan;
  if (write.single && rows.length > 1) throw sharedId(table, rows[0].slice(0, table.id.length));
  const isOfTarget = (condition: Expr): boolean => freeColumns(condition).every(({ row }) => row === TARGET_ROW);
  if (rows.length > 0)
    await refuseSharedIds(job, table, () => [amongIds(table, rows), ...write.where.filter(isOfTarget)]);
  if (columns.length === table.id.length && can.keys && rows.length > 1) {
    const id = table.id.map((column) => storedColumn(TARGET_ROW, column));
    return byKeys({ ...write, where: write.where.slice(id.length) }, id, id, keysOf(rows), can, maxBytes);
  }
  const batches = batchesOf(rows, (can.writes as WriteSupport).batch, maxBytes);
  return Array.from(batches, (batch) => ({ ...write, input: { columns, rows: batch } }));
}

/** Rows as the values of a `list`. */
export function keysOf(rows: readonly Row[]): unknown[] {
  return rows.map((row) => (row.length === 1 ? row[0] : row));
}

function byKeys(
  write: Change,
  origin: readonly Expr[],
  columns: readonly ColumnRef[],
  keys: readonly unknown[],
  can: Capabilities,
  maxBytes: number,
): Change[] {
  const chunk = new Chunk<number>((can.keys as KeySupport).chunk, maxBytes);
  const chunks = keys.flatMap((key, i) =>
    chunk.add(i, key) || i === keys.length - 1 ? [storedKeys(origin, columns, chunk.take().values(), can)] : [],
  );
  return chunks
    .filter((values) => values.length > 0)
    .map((values) => ({ ...write, where: [list(columns, values), ...write.where] }));
}
