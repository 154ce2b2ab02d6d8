import { readRows } from "../../engine/writes/job.js";
import { SetwiseError } from "../../errors.js";
import type { Row } from "../../plan/evaluate.js";
import { type Expr, isSliced, storedColumn } from "../../plan/query.js";
import { type Column, type Table, tableDetails } from "../../plan/table.js";
import { readsAny } from "../../plan/tables.js";
import { freeColumns } from "../../plan/walk.js";
import { TARGET_ROW } from "../../plan/write.js";
import { freshValue } from "../../source/generate.js";
import type { Entity } from "../sets/state.js";
import type { UntypedRow } from "../sets/untyped.js";
import type { PendingInsert } from "../tables/extension.js";
import { cellReader, columnNamed, drafted, invalidValue, isDeferred, objectOf, settle } from "./cells.js";
import { type Call, hasHook, hookContext, runBefore } from "./hooks.js";
import { outsideSet } from "./refusals.js";
import { conditionsOn, setDefaults } from "./set-defaults.js";

/** Rows that are ready to insert: a value for each of the entity's columns, or undefined for the store to generate. */
export interface NewRows {
  readonly rows: Row[];
  /** What the hooks saw, if there are any. */
  readonly write: PendingInsert | undefined;
}

/** A column's own value for a new row that gives none. */
export function fallbackOf(entity: Entity, column: Column): unknown {
  const { initial, generated, version } = entity.marks(column);
  if (initial) return initial();
  if (version) return 1;
  if (generated || column.nullable) return generated ? undefined : null;
  return isAutomaticId(column) ? freshValue(column) : undefined;
}

export function isGenerated(entity: Entity, column: Column): boolean {
  return entity.marks(column).generated === true || isAutomaticId(column);
}

function isAutomaticId(column: Column): boolean {
  const { id } = column.table;
  return id.length === 1 && id[0] === column && ["int", "bigint", "uuid", "objectId"].includes(column.type.kind);
}

/** Gives the function that completes and checks each batch of one call's rows. */
export function rowPreparer(call: Call, method: string): (given: readonly unknown[]) => Promise<NewRows> {
  const { entity } = call;
  const { columns } = entity;
  const names = new Set(columns.map(({ name }) => name));
  const readers = columns.map(cellReader);
  const generated = columns.map((column) => isGenerated(entity, column));
  const conditions = checkable(call);
  const hooked = hasHook(call, "beforeWrite") || hasHook(call, "afterWrite");
  const defaults = new Map<Column, unknown>();
  const asked = new Set<Column>();

  /** Whether a row has values that a store must supply first. */
  function inspect(row: UntypedRow): boolean {
    let deferred = false;
    for (const name of Object.keys(row)) {
      if (!names.has(name)) columnNamed(entity, name);
      deferred ||= isDeferred(row[name]);
    }
    return deferred;
  }

  const valueIn = (row: UntypedRow, name: string): unknown => (Object.hasOwn(row, name) ? row[name] : undefined);
  const complete = (row: UntypedRow, column: Column): unknown => {
    const value = valueIn(row, column.name);
    return value !== undefined ? value : defaults.has(column) ? defaults.get(column) : fallbackOf(entity, column);
  };
  const cell = (value: unknown, i: number): unknown =>
    value === undefined && generated[i] ? undefined : readers[i](value);

  return async (given) => {
    const objects: UntypedRow[] = [];
    for (const each of given) {
      const row = objectOf(each, entity, method);
      objects.push(inspect(row) ? await settle(call.job, entity, row) : row);
    }
    const lacking = columns.filter(
      (column) => !asked.has(column) && objects.some((row) => valueIn(row, column.name) === undefined),
    );
    for (const column of lacking) asked.add(column);
    if (lacking.length > 0)
      for (const [column, value] of await setDefaults(call, (each) => lacking.includes(each)))
        defaults.set(column, value);

    let write: PendingInsert | undefined;
    if (hooked) {
      const drafts = objects.map((row) =>
        Object.fromEntries(
          columns
            .map((column) => [column.name, drafted(column, complete(row, column))])
            .filter(([, value]) => value !== undefined),
        ),
      );
      write = { kind: "insert", ...hookContext(call), rows: drafts };
      await runBefore(call, write);
      for (const draft of drafts) inspect(draft);
    }
    const rows = write
      ? write.rows.map((row) => columns.map(({ name }, i) => cell(valueIn(row, name), i)))
      : objects.map((row) => columns.map((column, i) => cell(complete(row, column), i)));
    await checkMembership(call, conditions, rows);
    return { rows, write };
  };
}

/** Membership is judged before the row is stored, so storing it must not be able to turn the verdict. */
function checkable(call: Call): readonly Expr[] {
  const { table } = call.entity;
  const conditions = conditionsOn(call);
  if (conditions.every((condition) => outlastsInsert(condition, table))) return conditions;
  const message = `A row cannot be inserted into a set of table "${table.name}" that has a limit, or that a new row of that table could narrow: it might fall outside. Insert it into a wider set.`;
  throw new SetwiseError("outside_set", message, tableDetails(table));
}

/** Whether a condition that holds still does when `table` has more rows, as a plain traversal from it does. */
function outlastsInsert(condition: Expr, table: Table): boolean {
  const all = (conditions: readonly Expr[]): boolean => conditions.every((each) => outlastsInsert(each, table));
  if (!readsAny(condition, [table])) return true;
  if (condition.kind === "call") return (condition.op === "and" || condition.op === "or") && all(condition.args);
  if (condition.kind !== "subquery" || (condition.mode !== "in" && condition.mode !== "exists")) return false;
  const { query, args, outputs } = condition;
  const others =
    query.from.kind === "table" ? [...args, ...outputs] : [{ ...condition, query: { ...query, where: [] } }];
  return !isSliced(query) && all(query.where) && !others.some((expr) => readsAny(expr, [table]));
}

async function checkMembership(
  { job, entity }: Call,
  conditions: readonly Expr[],
  rows: readonly Row[],
): Promise<void> {
  if (conditions.length === 0) return;
  const { columns, table } = entity;
  const read = new Set(conditions.flatMap(freeColumns).map(({ column }) => column));
  const unknown = columns.find((column, i) => read.has(column) && rows.some((row) => row[i] === undefined));
  if (unknown) throw invalidValue(unknown, "needs a value, since the set's conditions depend on it");
  // An embedded array is not written, so a new row has none.
  const absent = [...read].filter((column) => !columns.includes(column as Column)) as Column[];
  const provides = [...columns, ...absent].map((column) => storedColumn(TARGET_ROW, column));
  const values = absent.length === 0 ? rows : rows.map((row) => [...row, ...absent.map(() => null)]);
  const verdicts = await readRows(job, { kind: "values", rows: values, provides }, conditions);
  verdicts.forEach((verdict, i) => {
    const failed = verdict.findIndex((passes) => passes !== true);
    if (failed >= 0)
      throw outsideSet(
        table,
        table.id.map((column) => rows[i][columns.indexOf(column)]),
        conditions[failed],
        false,
      );
  });
}
