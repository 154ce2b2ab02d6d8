import { isDeepStrictEqual } from "node:util";
import { checkWritable, readRows } from "../../engine/writes/job.js";
import { readBatches } from "../../engine/writes/read-batches.js";
import { keysOf } from "../../engine/writes/resolve.js";
import { amongIds, idColumns, refuseSharedIds } from "../../engine/writes/shared-ids.js";
import { invalidQuery } from "../../errors.js";
import type { Row } from "../../plan/evaluate.js";
import type { RowVariable, Term } from "../../plan/logical.js";
import { call as callOf, list, shape } from "../../plan/nodes.js";
import type { Expr as Bound, Query } from "../../plan/query.js";
import { type Column, tableDetails } from "../../plan/table.js";
import { readsAny, tablesIn } from "../../plan/tables.js";
import { distinctColumns, freeColumns, someNode } from "../../plan/walk.js";
import { bindTarget } from "../../planner/binding/bind-write.js";
import { untilAborted } from "../../source/abort.js";
import { pause } from "../../source/pace.js";
import { Batch, sizeOfUnchecked, windowBytes } from "../../source/row-size.js";
import { copy } from "../../values/copy.js";
import { type Hash, tupleHasher } from "../../values/keys.js";
import { isComparable, type Typed } from "../../values/types.js";
import { show } from "../../values/write.js";
import { Expr } from "../expressions/expr.js";
import { type Entity, fieldTerm, rowOf, type State } from "../sets/state.js";
import { filtered } from "../sets/steps.js";
import type { UntypedRow } from "../sets/untyped.js";
import type { PendingUpdate } from "../tables/extension.js";
import { targetQuery } from "./apply.js";
import { cellReader, columnNamed, objectOf, settle } from "./cells.js";
import { changesOf, pendingUpdate, type RowScope } from "./changes.js";
import { atomicCall, type BulkOptions, type Call, hasHook, runAfter, runBefore, tellProgress } from "./hooks.js";
import { rowObject } from "./insert.js";
import { stale } from "./refusals.js";
import { applyChanges } from "./update-all.js";
import { withKey } from "./update-one.js";

const BATCH_SIZE = 1000;

/** One row's changes, beside the values that must still hold when they are written. */
interface Mapped {
  readonly id: Row;
  readonly held: Row;
  readonly changes: UntypedRow;
  readonly write: PendingUpdate | undefined;
}

/**
 * Membership that depends on other rows is settled once, before the first write. After that a row must meet
 * the plain conditions, and keep the columns from which the others were judged.
 */
export async function map(outer: Call, change: unknown, { onProgress }: BulkOptions): Promise<number> {
  const { state, entity } = outer;
  const { table, version } = entity;
  if (typeof change !== "function") throw invalidQuery(`map() needs a function of the row, not ${show(change)}.`);
  if (table.id.length === 0)
    throw invalidQuery(`map() needs an id, and table "${table.name}" declares none.`, tableDetails(table));
  const { where } = bindTarget(state.plan, table, state.strategy, state.stores.limits);
  const judged = distinctColumns(where.filter((condition) => !isPlain(condition)).flatMap(freeColumns)).filter(
    ({ type }) => isComparable(type),
  );
  const held = [...judged.map(({ column }) => column as Column), ...(version ? [version] : [])];
  const members = await readRows(outer.job, targetQuery(table, where), [...idColumns(table), ...judged]);
  const stillIn = (some: readonly Row[]): Bound[] => [amongIds(table, some), ...where.filter(isPlain)];
  if (members.length > 0) await refuseSharedIds(outer.job, table, () => stillIn(members));
  const hash = tupleHasher(table.id.map(({ type }) => type));

  return atomicCall(outer, async (call) => {
    const scope = rowOf(call.state);
    const target = bindTarget(state.plan, table, state.strategy, state.stores.limits);
    const columns = entity.columns.map((column) => target.on(fieldTerm(scope.row, column), scope.row));
    let count = 0;
    const groups = new Map<unknown, Mapped[]>();
    const unsaved = new Batch<Mapped>(Infinity, windowBytes(state.stores.limits));
    async function saveAll(): Promise<void> {
      const changed = [...groups.values()].flatMap(([{ changes }]) => Object.keys(changes));
      checkWritable(
        call.job.stores,
        changed.map((name) => columnNamed(entity, name).table),
      );
      for (const group of groups.values()) count += await save(call, scope, held, group);
      groups.clear();
      unsaved.take();
    }
    const queryFor = (some: readonly Row[]): Query => targetQuery(table, stillIn(some));
    for await (const { items, rows } of readBatches(call.job, members, BATCH_SIZE, queryFor, columns)) {
      const batch = new Map(items.map((row) => [hash(row), row]));
      for (const values of rows) {
        // A store in this process never makes it wait, so nothing else would let an abort be heard.
        const turn = pause(call.job.signal);
        if (turn) await turn;
        const row = rowObject(entity, values);
        const id = table.id.map(({ name }) => row[name]);
        const changes = await changesFor(call, row, change as (row: UntypedRow) => unknown);
        if (Object.keys(changes).length === 0) continue;
        const write = await announce(call, scope, id, row, changes);
        for (const name of Object.keys(changes)) if (changes[name] === undefined) delete changes[name];
        const mapped = {
          id,
          held: [...(batch.get(hash(id)) as Row).slice(id.length), ...(version ? [row[version.name]] : [])],
          changes,
          write,
        };
        // Rows that change the same columns share a statement, unless a hook gave one an expression of its own
        // or must be told whether that very row was written.
        const key =
          hasHook(call, "afterWrite") || Object.values(changes).some((value) => value instanceof Expr)
            ? mapped
            : JSON.stringify(Object.keys(changes).sort());
        if (!groups.get(key)?.push(mapped)) groups.set(key, [mapped]);
        // The changes may be far wider than the rows were.
        if (unsaved.add(mapped, sizeOfUnchecked(changes))) await saveAll();
      }
      await saveAll();
      tellProgress(onProgress, count);
    }
    return count;
  });
}

function isPlain(condition: Bound): boolean {
  return !someNode(condition, ({ kind }) => kind === "subquery");
}

/** A subquery that is judged once: it reads another store, or rows that earlier batches may have changed. */
function isSettled(node: Bound, { table, tables }: Entity): boolean {
  if (node.kind !== "subquery") return false;
  const { from } = node.query;
  const byId = freeColumns(node).every(
    ({ column }) => column?.table.id.includes(column) && (from.kind !== "table" || column.table !== from.table),
  );
  const isJoinedColumn = node.mode === "first" && from.kind === "table" && tables.includes(from.table) && byId;
  return (
    !isJoinedColumn && (readsAny(node, tables) || tablesIn(node).some(({ location }) => location !== table.location))
  );
}

/** The callback may change its row, return changes, or both. */
async function changesFor(
  { job, entity }: Call,
  row: UntypedRow,
  change: (row: UntypedRow) => unknown,
): Promise<UntypedRow> {
  const draft = copy(row) as UntypedRow;
  const result: unknown = await untilAborted(Promise.resolve(change(draft)), job.signal);
  const after = await settle(job, entity, {
    ...draft,
    ...(result === undefined ? {} : objectOf(result, entity, "map")),
  });
  return Object.fromEntries(Object.entries(after).filter(([name, value]) => !isDeepStrictEqual(value, row[name])));
}

async function announce(
  call: Call,
  scope: RowScope,
  id: Row,
  row: UntypedRow,
  changes: UntypedRow,
): Promise<PendingUpdate | undefined> {
  if (!hasHook(call, "beforeWrite") && !hasHook(call, "afterWrite")) return undefined;
  const pending = pendingUpdate(call, withKey(call.state, id), scope, changes);
  async function* preview(): AsyncIterable<UntypedRow> {
    if (Object.values(changes).some((value) => value instanceof Expr)) yield* pending.preview();
    else yield { ...row, ...changes };
  }
  const write = { ...pending, preview };
  await runBefore(call, write);
  return write;
}

async function save(call: Call, { row }: RowScope, held: readonly Column[], group: readonly Mapped[]): Promise<number> {
  const { entity } = call;
  const perRow = perRowTerms(entity, row, group);
  const values = Object.entries(group[0].changes).map(([name, first]) => {
    const column = columnNamed(entity, name);
    return [
      name,
      first instanceof Expr
        ? first
        : new Expr(
            perRow(
              name,
              column,
              group.map(({ changes }) => cellReader(column)(changes[name])),
            ),
          ),
    ];
  });
  const conditions = [
    list(
      entity.table.id.map((column) => fieldTerm(row, column)),
      keysOf(group.map(({ id }) => id)),
    ),
    ...held.map((column, i) =>
      callOf("same", [
        fieldTerm(row, column),
        perRow(
          `${column.name} as read`,
          column,
          group.map((each) => each.held[i]),
        ),
      ]),
    ),
  ];
  const state = conditions.reduce<State>((narrowed, condition) => filtered(narrowed, row, condition), call.state);
  const count = await applyChanges(
    { ...call, state },
    changesOf(call, row, Object.fromEntries(values)),
    call.state,
    (where) => where.filter((condition) => !someNode(condition, (node) => isSettled(node, entity))),
  );
  if (entity.version && count < group.length) throw stale(entity.table, group.length === 1 ? group[0].id : []);
  for (const { write } of group) if (write) await runAfter(call, write, { count, rows: undefined });
  return count;
}

/** Values that are known for each row, as terms: the engine looks them up by id, as it would a derived field. */
function perRowTerms(
  { table }: Entity,
  row: RowVariable,
  group: readonly Mapped[],
): (name: string, typed: Typed, values: readonly unknown[]) => Term {
  const hash = tupleHasher(table.id.map(({ type }) => type));
  const indexes = new Map<Hash, number>(group.map(({ id }, i) => [hash(id), i]));
  const args = [shape(table.id.map((column) => [column.name, fieldTerm(row, column)]))];
  return (name, { type, nullable }, values) => {
    const compute = async (ids: unknown[]): Promise<unknown[]> =>
      ids.map(
        (id) => values[indexes.get(hash(table.id.map((column) => (id as UntypedRow)[column.name]))) ?? -1] ?? null,
      );
    return { kind: "script", name: `map(${name})`, args, compute, type, nullable };
  };
}
