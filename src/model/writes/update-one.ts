import { isDeepStrictEqual } from "node:util";
import { answerWhole } from "../../engine/answer.js";
import { readRows } from "../../engine/writes/job.js";
import { SetwiseError } from "../../errors.js";
import { TRUE } from "../../plan/nodes.js";
import type { Expr } from "../../plan/query.js";
import type { Column, Table } from "../../plan/table.js";
import { bindTarget, type Changes, type Target } from "../../planner/binding/bind-write.js";
import { rowId } from "../../source/type-mismatch.js";
import { isUnchanged } from "../../source/unchanged.js";
import { comparator } from "../../values/compare.js";
import { compare } from "../expressions/conditions.js";
import { idValues, withId } from "../sets/ids.js";
import { requestFor } from "../sets/request.js";
import { fieldTerm, rowOf, type State } from "../sets/state.js";
import { filtered } from "../sets/steps.js";
import type { UntypedRow } from "../sets/untyped.js";
import { applyEdit, targetQuery } from "./apply.js";
import { cellReader, invalidValue, objectOf, settle } from "./cells.js";
import { changesOf, pendingUpdate, type Requirement, requirements } from "./changes.js";
import { type Call, runAfter, runBefore } from "./hooks.js";
import { insertOne, rowObject } from "./insert.js";
import { fallbackOf, isGenerated } from "./new-rows.js";
import { notFound, notReturned, outsideSet, stale } from "./refusals.js";
import { setDefaults } from "./set-defaults.js";

/** How often a write starts again when another writer gets between its read and its statement. */
const ATTEMPTS = 10;

/** Changes one row of the set, which must then be in `into`. A version among the changes is the one expected. */
export async function patch(call: Call, id: unknown, given: unknown, into: State = call.state): Promise<UntypedRow> {
  const { job, entity } = call;
  const key = idValues(entity.table, id, "patch");
  if (!key) throw notFound(entity.table, id);
  const settled = await settle(job, entity, objectOf(given, entity, "patch"));
  const changes = Object.fromEntries(
    Object.entries(settled).filter(([name, value]) => !repeatsId(entity.table, key, name, value)),
  );
  const expected = entity.version && changes[entity.version.name];
  if (entity.version) delete changes[entity.version.name];
  const row = await updateOne(call, key, changes, expected, into);
  if (!row) throw notFound(entity.table, rowId(key));
  return row;
}

export async function replace(call: Call, id: unknown, given: unknown): Promise<UntypedRow> {
  const { job, entity } = call;
  const { table, version } = entity;
  const key = idValues(table, id, "replace");
  if (!key) throw invalidValue(table.id[0], `cannot hold the id given to replace()`);
  const row = await settle(job, entity, objectOf(given, entity, "replace"));
  table.id.forEach((column, i) => {
    if (Object.hasOwn(row, column.name) && !repeatsId(table, key, column.name, row[column.name]))
      throw invalidValue(column, "differs from the id given to replace()");
    row[column.name] = key[i];
  });

  for (let attempt = 1; ; attempt++) {
    const present = await readRow(call, withKey(call.state, key));
    const replaced =
      present &&
      (await updateOne(call, key, await wholeRow(call, row, present), version && row[version.name], call.state));
    if (replaced) return replaced;
    try {
      return await insertOne(call, row, "replace");
    } catch (error) {
      // If the row has just been inserted by another writer, it is replaced; one outside the set stays a conflict.
      const isDuplicate = error instanceof SetwiseError && error.code === "conflict" && job.log.size === 0;
      if (!isDuplicate || attempt === ATTEMPTS || !(await readRow(call, withKey(call.state, key)))) throw error;
    }
  }
}

/**
 * Every column that `replace` resets. Those that the store or an extension fills keep their values unless given.
 * A generated one that is given back as it is `present` is left out too, since the store may refuse any value for it.
 */
async function wholeRow(call: Call, row: UntypedRow, present: UntypedRow): Promise<UntypedRow> {
  const { entity } = call;
  const filled = entity.extensions.flatMap(({ fills = [] }) => fills);
  const given = (column: Column): boolean => Object.hasOwn(row, column.name);
  const kept = (column: Column): boolean =>
    given(column)
      ? isGenerated(entity, column) && isDeepStrictEqual(row[column.name], present[column.name])
      : isGenerated(entity, column) || filled.includes(column.name);
  const columns = entity.columns.filter(
    (column) => !entity.table.id.includes(column) && column !== entity.version && !kept(column),
  );
  const defaults = await setDefaults(call, (column) => columns.includes(column) && !given(column));
  const valueFor = (column: Column): unknown =>
    given(column) ? row[column.name] : defaults.has(column) ? defaults.get(column) : fallbackOf(entity, column);
  return Object.fromEntries(columns.map((column) => [column.name, cellReader(column)(valueFor(column))]));
}

/** Gives the row as stored, or undefined if the set has none with this id. */
async function updateOne(
  call: Call,
  key: readonly unknown[],
  given: UntypedRow,
  expected: unknown,
  into: State,
): Promise<UntypedRow | undefined> {
  const { job, entity } = call;
  const { table } = entity;
  const rows = withKey(call.state, key);
  const state = atVersion(call, rows, expected);
  const scope = rowOf(rows);
  const write = Object.keys(given).length > 0 ? pendingUpdate(call, rows, scope, given) : undefined;
  if (write) await runBefore(call, write);
  const changes = write ? changesOf(call, scope.row, write.changes) : { row: scope.row, values: new Map() };
  const stays = (each: Table, { where }: Target): Requirement[] =>
    requirements(into.plan, each, state, changes, where, key);
  const where = (each: Table, target: Target): Expr[] => [
    ...target.where,
    ...stays(each, target).map(({ after }) => after),
  ];

  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    const result =
      write &&
      (await applyEdit({ ...call, state, single: true }, { changes, where, returning: entity.tables.length === 1 }));
    if (write && result?.count) {
      const stored = result.rows?.[0]
        ? rowObject(entity, result.rows[0])
        : await readRow(call, withKey({ ...rows, plan: { kind: "scan", table } }, key));
      if (!stored) throw notReturned(table, "changed");
      await runAfter(call, write, { count: 1, rows: [stored] });
      return stored;
    }
    // Nothing was written. The row itself says why.
    const target = bindTarget(rows.plan, table, undefined, state.stores.limits);
    const demands = stays(table, target);
    const current =
      entity.version && expected !== undefined
        ? bindTarget(state.plan, table, undefined, state.stores.limits).where.at(-1)
        : undefined;
    const [found] = await readRows(job, targetQuery(table, target.where), [
      current ?? TRUE,
      ...demands.map(({ after }) => after),
    ]);
    if (!found) return undefined;
    if (found[0] !== true) throw stale(table, key);
    const failed = demands.find((_, i) => found[i + 1] !== true);
    if (failed) throw outsideSet(table, key, failed.shown, false);
    if (!write) return readRow(call, rows);
    // A trigger may skip an update that would change nothing, which takes it out of the store's count.
    const present = await readRow(call, rows);
    if (present && hasValues(present, changes)) {
      await runAfter(call, write, { count: 1, rows: [present] });
      return present;
    }
  }
  throw stale(table, key, "keeps changing");
}

function hasValues(row: UntypedRow, { values }: Changes): boolean {
  return [...values].every(
    ([{ name, type }, term]) => term.kind === "literal" && isUnchanged(type, row[name], term.value),
  );
}

export function withKey(state: State, key: readonly unknown[]): State {
  return withId(state, rowId(key), "withId");
}

export function atVersion({ entity: { version } }: Call, state: State, expected: unknown): State {
  if (!version || expected === undefined) return state;
  const row = Symbol();
  return filtered(state, row, compare("eq", fieldTerm(row, version), cellReader(version)(expected)));
}

export async function readRow({ job }: Pick<Call, "job">, state: State): Promise<UntypedRow | undefined> {
  return (await answerWhole(requestFor({ ...state, stores: job.stores }, "first"), job.signal))[0] as
    | UntypedRow
    | undefined;
}

/** A whole row may be given back with its id. */
function repeatsId(table: Table, key: readonly unknown[], name: string, value: unknown): boolean {
  const index = table.id.findIndex((column) => column.name === name);
  return index >= 0 && comparator(table.id[index].type)(cellReader(table.id[index])(value), key[index]) === 0;
}
