import type { Document } from "mongodb";
import type { Row } from "../../src/plan/evaluate.js";
import { list } from "../../src/plan/nodes.js";
import type { Expr } from "../../src/plan/query.js";
import type { Column, Table } from "../../src/plan/table.js";
import { unconverted } from "../../src/plan/walk.js";
import { columnsFragment } from "../../src/source/columns-fragment.js";
import { allOf, filter } from "./conditions.js";
import { Guards } from "./guards.js";
import { Pipeline } from "./pipeline.js";
import type { Scope } from "./scope.js";

// A write's conditions, as the update and delete commands take them.

export function scopeOf(table: Table): Scope {
  const fragment = columnsFragment(table, []);
  return new Pipeline(fragment.query, new Guards(fragment));
}

export function matchFilter(table: Table, where: readonly Expr[], scope = scopeOf(table)): Document {
  return where.length > 0 ? allOf(where.map((condition) => filter(condition, true, scope))) : {};
}

/** Finds the documents whose key has the values that one of these rows starts with. */
export function keyFilter(key: readonly Column[], rows: readonly Row[]): Document {
  const { table } = key[0];
  const values = rows.map((row) => (key.length === 1 ? row[0] : row.slice(0, key.length)));
  return matchFilter(table, [list(columnsFragment(table, key).select, values)]);
}

/** Whether these conditions allow only one value for each column of the id. */
export function pinsId({ id }: Table, where: readonly Expr[]): boolean {
  const pinned = where.flatMap(pinnedBy).map(unconverted);
  return id.length > 0 && id.every((column) => pinned.some((expr) => expr.kind === "column" && expr.column === column));
}

/** The operands of a condition that allows them only one value. */
export function pinnedBy(condition: Expr): readonly Expr[] {
  if (condition.kind === "list") return condition.values.length === 1 ? condition.args : [];
  if (condition.kind !== "call") return [];
  if (condition.op === "and") return condition.args.flatMap(pinnedBy);
  return condition.op === "eq" && condition.args.some(({ kind }) => kind === "literal") ? condition.args : [];
}
