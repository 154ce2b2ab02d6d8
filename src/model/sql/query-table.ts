import { messageOf } from "../../errors.js";
import type { Expr } from "../../plan/query.js";
import type { SqlNode } from "../../plan/sql.js";
import type { Table } from "../../plan/table.js";
import { refusal } from "../../planner/support.js";
import type { Source } from "../../source/source.js";
import { bindSql } from "./bind-sql.js";
import type { Draft } from "./draft.js";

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
  const reason = refusal(node, { table, can: source.capabilities(table) });
  return reason ? fail(`stands on SQL that its source cannot run alone: ${reason}`) : node;
}
