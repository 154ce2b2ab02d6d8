import { messageOf, SetwiseError } from "../../errors.js";
import { deferred, evaluateDeferred } from "../../plan/deferred.js";
import { fingerprint } from "../../plan/fingerprint.js";
import { TRUE } from "../../plan/nodes.js";
import type { Expr } from "../../plan/query.js";
import type { SqlNode } from "../../plan/sql.js";
import { type Table, tableDetails } from "../../plan/table.js";
import { refusal } from "../../planner/support.js";
import type { Source } from "../../source/source.js";
import type { Entity, State } from "../sets/state.js";
import { bindSql } from "./bind-sql.js";
import { type Draft, nodeOf } from "./draft.js";

/** The queries that hold a set with a standing condition or a computed field. */
const drafts = new WeakMap<Table, Draft>();

/** Binds the query that a table stands on, and checks that its source can run it. */
export function tableQuery(sql: Draft, table: Table, source: Source, fail: (problem: string) => never): SqlNode<Expr> {
  if (!source.dialect) fail(`stands on SQL, which source "${table.source}" (${source.kind}) cannot run`);
  if (sql.writes.length > 0) fail("stands on SQL that writes");
  let node: SqlNode<Expr>;
  try {
    node = bindSql(sql);
  } catch (error) {
    return fail(`stands on SQL that cannot be used: ${messageOf(error).replace(/\.$/, "")}`);
  }
  const term = nodeOf(sql, node);
  if (evaluateDeferred(term) !== term) drafts.set(table, sql);
  const reason = refusal(node, { table, can: source.capabilities(table) });
  return reason ? fail(`stands on SQL that its source cannot run alone: ${reason}`) : node;
}

/** A table's query is bound once. This refuses a call for which a set in that query would mean something else. */
export function guardQueryTable(scan: State): State {
  const { table } = scan.entity as Entity;
  const sql = drafts.get(table);
  if (!sql) return scan;
  const condition = deferred(TRUE, () => {
    if (fingerprint(bindSql(sql)) === fingerprint(table.query as Expr)) return TRUE;
    const message = `Table "${table.name}" stands on a set whose standing conditions or computed fields have changed since federation(). Put such a condition in an extension of this table.`;
    throw new SetwiseError("invalid_model", message, tableDetails(table));
  });
  return { ...scan, plan: { kind: "filter", input: scan.plan, row: Symbol(), condition } };
}
