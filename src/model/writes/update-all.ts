import { readRows } from "../../engine/writes/job.js";
import { idColumns } from "../../engine/writes/shared-ids.js";
import { invalidQuery } from "../../errors.js";
import type { Term } from "../../plan/logical.js";
import { call as callOf, junction, list } from "../../plan/nodes.js";
import type { Expr } from "../../plan/query.js";
import type { Column, Table } from "../../plan/table.js";
import { bindTarget, type Changes, type Target } from "../../planner/binding/bind-write.js";
import { show } from "../../values/write.js";
import { Expr as Expression } from "../expressions/expr.js";
import { subquery } from "../sets/projections.js";
import { callOn, rowOf, stateIn } from "../sets/state.js";
import type { UntypedRow } from "../sets/untyped.js";
import { standingPlan } from "../tables/extension-access.js";
import { applyEdit, targetQuery } from "./apply.js";
import { columnNamed, idTerm, invalidValue, objectOf, settle } from "./cells.js";
import { changesOf, fails, pendingUpdate, type RowScope, requirements } from "./changes.js";
import { type Call, runAfter, runBefore } from "./hooks.js";
import { outsideSet } from "./refusals.js";

export async function updateAll(call: Call, given: unknown): Promise<number> {
  const { job, state, entity } = call;
  const scope = rowOf(state);
  const changes =
    typeof given === "function"
      ? onRow(call, objectOf(callOn(state, given, "updateAll", scope.view), entity, "updateAll"))
      : await settle(job, entity, objectOf(given, entity, "updateAll"));
  if (Object.values(changes).every((value) => value === undefined))
    throw invalidQuery("updateAll() needs at least one change.", { table: entity.table.name });
  return updateRows(call, scope, changes, false);
}

/** A set that differs from row to row stands for its id, as a set given outright does. */
function onRow({ entity }: Call, changes: UntypedRow): UntypedRow {
  const entries = Object.entries(changes).map(([name, value]) => {
    const state = stateIn(value);
    if (!state) return [name, value];
    const column = columnNamed(entity, name);
    if (!state.single)
      throw invalidValue(column, "was given a set that may have several rows. Use value() to choose one");
    const row = Symbol();
    const output = idTerm(state, row, column);
    return [
      name,
      new Expression(subquery("first", state.plan, state, { row, output }, { type: output.type, nullable: true })),
    ];
  });
  return Object.fromEntries(entries);
}

export async function updateRows(
  call: Call,
  scope: RowScope,
  given: UntypedRow,
  insteadOfDelete: boolean,
  standing = call.state,
): Promise<number> {
  const write = pendingUpdate(call, call.state, scope, given, insteadOfDelete);
  await runBefore(call, write);
  const count = await applyChanges(call, changesOf(call, scope.row, write.changes), standing);
  await runAfter(call, write, { count, rows: undefined });
  return count;
}

/**
 * Rows may leave the set, but not the standing conditions of `standing`, and their values must fit.
 * If some could fail that, the set is searched for one first, so that the refusal changes nothing.
 * `narrow` may choose among the set's conditions.
 */
export async function applyChanges(
  call: Call,
  changes: Changes,
  standing = call.state,
  narrow = (where: readonly Expr[]) => where,
): Promise<number> {
  const { job, state, entity } = call;
  const fits = [...changes.values].flatMap(([column, value]) => fitOf(column, value));
  const demands = (table: Table, target: Target): { after: Expr; refusal(id: unknown[]): Error }[] => [
    ...requirements(standingPlan(standing), table, state, changes, target.where).map(({ after, shown }) => ({
      after,
      refusal: (id: unknown[]) => outsideSet(entity.table, id, shown, true),
    })),
    ...fits.map(({ column, test, problem }) => ({
      after: target.on(test, changes.row),
      refusal: (id: unknown[]) => invalidValue(column, `${problem}, which row ${id.map(show)} would break`),
    })),
  ];

  const { table } = entity;
  const target = bindTarget(state.plan, table, state.strategy, state.stores.limits);
  const own = demands(table, target);
  if (own.length > 0) {
    const tests = own.map(({ after }) => after);
    const query = { ...targetQuery(table, [...narrow(target.where), fails(junction("and", tests))]), limit: 1 };
    const [bad] = await readRows(job, query, [...tests, ...idColumns(table)]);
    if (bad) throw own[bad.findIndex((passes) => passes !== true)].refusal(bad.slice(tests.length));
  }
  const where = (each: Table, on: Target): Expr[] => [
    ...narrow(on.where),
    ...demands(each, on).map(({ after }) => after),
  ];
  return (await applyEdit(call, { changes, where, returning: false })).count;
}

/** What an expression's type does not promise about its values. */
function fitOf(column: Column, value: Term): { column: Column; test: Term; problem: string }[] {
  const isNull = callOf("isNull", [value]);
  const allowed = column.type.kind === "text" ? column.type.values : undefined;
  const possible = value.type.kind === "text" ? value.type.values : undefined;
  const notNull =
    value.nullable && !column.nullable ? [{ column, test: callOf("not", [isNull]), problem: "is not nullable" }] : [];
  if (!allowed || possible?.every((each) => allowed.includes(each))) return notNull;
  return [
    ...notNull,
    { column, test: callOf<Term>("or", [isNull, list([value], allowed)]), problem: `must be one of ${show(allowed)}` },
  ];
}
