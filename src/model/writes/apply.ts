import { atomically, checkWritable, type Job, readRows, runWrite } from "../../engine/writes/job.js";
import { resolveChange } from "../../engine/writes/resolve.js";
import { amongIds, idColumns, refuseSharedIds } from "../../engine/writes/shared-ids.js";
import { SetwiseError } from "../../errors.js";
import type { Row } from "../../plan/evaluate.js";
import { type Expr, isSliced, type Query, queryOf } from "../../plan/query.js";
import { exists } from "../../plan/rewrite.js";
import type { Table } from "../../plan/table.js";
import { readsAny } from "../../plan/tables.js";
import { TARGET_ROW, type Write, type WriteResult } from "../../plan/write.js";
import { joinedRow } from "../../planner/binding/bind-rows.js";
import { bindTarget, type Changes, type Target } from "../../planner/binding/bind-write.js";
import type { Change } from "../../planner/plan-write.js";
import { pause } from "../../source/pace.js";
import { batchesOf, windowBytes } from "../../source/row-size.js";
import { checkSingle, sharedId } from "../../source/write-errors.js";
import { cellReader } from "./cells.js";
import type { Call } from "./hooks.js";
import { fallbackOf, isGenerated } from "./new-rows.js";
import { stale } from "./refusals.js";

/** An update of a set, or with no `changes` a delete. */
export interface Edit {
  readonly changes: Changes | undefined;
  /** The conditions that a row must meet, on the rows of one of the entity's tables. */
  readonly where: (table: Table, target: Target) => readonly Expr[];
  readonly returning: boolean;
}

export function targetQuery(table: Table, where: readonly Expr[]): Query {
  return queryOf({ kind: "table", row: TARGET_ROW, table }, where);
}

/** Reads all that an edit depends on, then writes the tables whose columns it changes. */
export async function applyEdit(call: Call, edit: Edit): Promise<WriteResult> {
  const { job, entity } = call;
  const assigned = edit.changes && [...edit.changes.values.keys()];
  const written = entity.tables.filter((table) => assigned?.some((column) => column.table === table) ?? true);
  checkWritable(job.stores, written);
  // Hooks may have taken every change away.
  if (written.length === 0) return { count: (await readRows(job, matching(call, edit).query, [])).length };
  if (written.some((table) => table !== entity.table)) return applyJoined(call, edit, written);
  const { table } = entity;
  const change = changeOf(call, edit, table, []);
  const single = call.single && job.stores.source(table).capabilities(table).writes?.single;
  // A limit chooses its rows by their ids.
  const isLimited = change.where.some(
    (each) => each.kind === "subquery" && isSliced(each.query) && readsAny(each, [table]),
  );
  if (!single && (call.single || isLimited)) await refuseSharedIds(job, table, () => change.where);
  const writes = await resolveChange(job, single ? { ...change, single } : change, written);
  return atomically(job, writes.length > 1 ? written : [], (inner) => runAll(inner, writes));
}

function matching({ state, entity: { table } }: Call, edit: Edit): { target: Target; query: Query } {
  const target = bindTarget(state.plan, table, state.strategy, state.stores.limits);
  return { target, query: targetQuery(table, edit.where(table, target)) };
}

function changeOf({ state }: Call, { changes, where, returning }: Edit, table: Table, also: readonly Expr[]): Change {
  const target = bindTarget(state.plan, table, state.strategy, state.stores.limits);
  const conditions = [...also, ...where(table, target)];
  if (!changes) return { kind: "delete", table, where: conditions };
  const own = [...changes.values].filter(([column]) => column.table === table);
  const set = own.map(([column, value]) => ({ column, value: target.on(value, changes.row) }));
  return { kind: "update", table, where: conditions, set, returning };
}

async function runAll(job: Job, writes: readonly Write[]): Promise<WriteResult> {
  let total: WriteResult = { count: 0 };
  for (const write of writes) {
    if (writes.length > 1) await pause(job.signal);
    const { count, rows } = await runWrite(job, write);
    total = { count: total.count + count, rows };
    checkSingle(write, total.count);
  }
  return total;
}

/** If another writer has just inserted a joined row that was missing, and nothing stays applied, it starts again. */
async function applyJoined(call: Call, edit: Edit, written: readonly Table[]): Promise<WriteResult> {
  const { job, entity } = call;
  const applied = job.log.size;
  return writeJoined(call, edit, written).catch((error: unknown) => {
    const isRace =
      error instanceof SetwiseError &&
      error.code === "conflict" &&
      entity.table.id.some(({ name }) => name === error.column);
    if (isRace && job.log.size === applied) return writeJoined(call, edit, written);
    throw error;
  });
}

/** A joined table may lack a row. An update then inserts it. */
async function writeJoined(call: Call, edit: Edit, written: readonly Table[]): Promise<WriteResult> {
  const { job, entity } = call;
  const { table } = entity;
  const { changes } = edit;
  const { target, query } = matching(call, edit);
  const parts = written.filter((each) => each !== table);
  const size = table.id.length;
  const assigned = [...(changes?.values ?? [])].filter(([column]) => column.table !== table);
  const values = assigned.map(([, value]) => target.on(value, (changes as Changes).row));
  const found = await readRows(job, query, [
    ...idColumns(table),
    ...parts.map((part) => hasRow(table, part)),
    ...values,
  ]);
  if (found.length === 0) return { count: 0 };
  if (call.single && found.length > 1) throw sharedId(table, found[0].slice(0, size));
  for (const each of written) await refuseSharedIds(job, each, () => [amongIds(each, found)]);

  const newPart = (part: Table, row: Row): Row =>
    part.columns.map((column, i) => {
      if (i < size) return row[i];
      const index = assigned.findIndex(([each]) => each === column);
      const value = index >= 0 ? row[size + parts.length + index] : fallbackOf(entity, column);
      return value === undefined && isGenerated(entity, column) ? undefined : cellReader(column)(value);
    });

  // A joined table may point at the entity's own, so its rows are the first to go.
  const steps: Write[][] = [];
  for (const each of changes ? written : written.toReversed()) {
    const isStored = (row: Row): boolean => each === table || row[size + parts.indexOf(each)] === true;
    const stored = found.filter(isStored);
    const change = changeOf(call, { ...edit, returning: false }, each, [amongIds(each, stored)]);
    const rows = changes ? found.filter((row) => !isStored(row)).map((row) => newPart(each, row)) : [];
    const batches = batchesOf(rows, Infinity, windowBytes(job.stores.limits));
    const inserts = Array.from(
      batches,
      (batch): Write => ({ kind: "insert", table: each, rows: batch, returning: false }),
    );
    steps.push([...(stored.length > 0 ? await resolveChange(job, change, written) : []), ...inserts]);
  }
  return atomically(job, written, async (inner) => {
    const counts: number[] = [];
    for (const writes of steps) {
      const { count } = await runAll(inner, writes);
      if (changes && counts.length === 0 && count === 0) return { count };
      counts.push(count);
      const expected = changes
        ? counts[0]
        : counts.length === steps.length && counts.some(Boolean)
          ? found.length
          : count;
      if (count !== expected) throw stale(table, [], "changed between the writes to its joined tables");
    }
    return { count: counts[counts.length - 1] };
  });
}

function hasRow(table: Table, part: Table): Expr {
  return exists(joinedRow(table, TARGET_ROW, part, TARGET_ROW + 1), undefined);
}
