import { DEFAULT_LIMITS } from "../../limits.js";
import { evaluateDeferred } from "../../plan/deferred.js";
import { derivedColumn, type Expr, storedColumn } from "../../plan/query.js";
import type { SqlNode } from "../../plan/sql.js";
import { binder } from "../../planner/binding/bind.js";
import { bindScan } from "../../planner/binding/bind-rows.js";
import { ANY_ROW, type Scope } from "../../planner/binding/bound.js";
import { TEXT } from "../../values/types.js";
import { type Draft, nodeOf } from "./draft.js";

const AROUND: Scope = {
  row: ANY_ROW,
  field: (term) => (term.column ? storedColumn(0, term.column) : derivedColumn(0, term.name, term)),
  parent: undefined,
};

/** Binds SQL that stands by itself. If it is `open`, it may read the row of a callback, as row 0. */
export function bindSql(sql: Draft, open = false, limits = DEFAULT_LIMITS): SqlNode<Expr> {
  const scope = open ? AROUND : undefined;
  const env = { scope, level: open ? 1 : 0, strategy: undefined, limits, storeOrder: () => false, scan: bindScan };
  return binder.term(evaluateDeferred(nodeOf(sql, { type: TEXT, nullable: true })), env) as SqlNode<Expr>;
}
