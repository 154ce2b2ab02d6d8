import { answer } from "../../engine/answer.js";
import { Layout } from "../../plan/evaluate.js";
import { among } from "../../plan/fingerprint.js";
import type { Plan, RowVariable, Term } from "../../plan/logical.js";
import { call, FALSE, literal, shape } from "../../plan/nodes.js";
import type { Expr } from "../../plan/query.js";
import type { Column, Table } from "../../plan/table.js";
import { someNode } from "../../plan/walk.js";
import { afterChanges, bindTarget, type Changes } from "../../planner/binding/bind-write.js";
import { requestFor } from "../sets/request.js";
import { fieldTerm, type rowOf, type State } from "../sets/state.js";
import { type UntypedRow, UntypedSet } from "../sets/untyped.js";
import type { PendingUpdate } from "../tables/extension.js";
import { assignedTerm, columnNamed, invalidValue } from "./cells.js";
import { type Call, hookContext } from "./hooks.js";

/** A row for expressions of new values to be written on. */
export type RowScope = ReturnType<typeof rowOf>;

export function pendingUpdate(
  call: Call,
  rows: State,
  { row, view }: RowScope,
  changes: UntypedRow,
  insteadOfDelete = false,
): PendingUpdate {
  async function* preview(): AsyncIterable<UntypedRow> {
    const { values } = changesOf(call, row, changes);
    const output = shape(
      call.entity.columns.map((column) => [column.name, values.get(column) ?? fieldTerm(row, column)]),
    );
    for await (const batch of answer(requestFor(rows, "all", { row, output }), call.job.signal, "stream"))
      yield* batch as UntypedRow[];
  }
  return {
    kind: "update",
    ...hookContext(call),
    set: new UntypedSet(rows),
    changes,
    row: view,
    insteadOfDelete,
    preview,
  };
}

/** Checks new values, and adds the step of the version column. */
export function changesOf({ entity }: Call, row: RowVariable, given: UntypedRow): Changes {
  const values = new Map<Column, Term>();
  for (const [name, value] of Object.entries(given)) {
    const column = columnNamed(entity, name);
    if (value === undefined) continue;
    if (entity.table.id.includes(column))
      throw invalidValue(column, "is an id, which cannot change. Insert a new row and delete the old one");
    if (column === entity.version) throw invalidValue(column, "is a version, which only Setwise changes");
    values.set(column, assignedTerm(column, value));
  }
  const { version } = entity;
  if (version) values.set(version, call("add", [fieldTerm(row, version), literal(1, { kind: "int" })], version.type));
  return { row, values };
}

/** A condition that a row must meet after a change, beside the form in which the set has it. */
export interface Requirement {
  readonly after: Expr;
  readonly shown: Expr;
}

/** What `plan` asks of a changed row, beyond the conditions that the row is `known` to meet now. */
export function requirements(
  plan: Plan,
  table: Table,
  state: State,
  changes: Changes,
  known: readonly Expr[],
  id?: readonly unknown[],
): Requirement[] {
  const shown = bindTarget(plan, table, state.strategy, state.stores.limits).where;
  const isKnown = among(known);
  return bindTarget(plan, table, state.strategy, state.stores.limits, afterChanges(changes, id))
    .where.map((after, i) => ({ after: folded(after), shown: shown[i] ?? after }))
    .filter(({ after }) => !isKnown(after) && !(after.kind === "literal" && after.value === true));
}

function folded(expr: Expr): Expr {
  const varies = someNode(
    expr,
    ({ kind }) => kind === "column" || kind === "subquery" || kind === "script" || kind === "sql",
  );
  return varies ? expr : literal(new Layout([]).compile(expr)([]), expr.type);
}

export function fails(condition: Expr): Expr {
  return call("not", [call("coalesce", [condition, FALSE])]);
}
