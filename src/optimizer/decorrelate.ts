import type { Expr, Query } from "../plan/query.js";
import { rewriter } from "./rewrite.js";
import { commuteSemiJoin } from "./rules/commute-semi-join.js";
import { singleRowKey } from "./rules/single-row-key.js";
import { transitiveKey } from "./rules/transitive-key.js";

const KEY_RULES = [transitiveKey, singleRowKey];

/**
 * Rewrites chains of references into the forms that a SQL server can join. One that `reordersSemiJoins` by itself, as
 * MySQL does, is better served by them as they were written.
 */
export function decorrelate(query: Query, select: readonly Expr[], reordersSemiJoins: boolean): [Query, Expr[]] {
  const rewrite = rewriter(reordersSemiJoins ? KEY_RULES : [commuteSemiJoin, ...KEY_RULES]);
  return [rewrite.query(query), select.map(rewrite.expr)];
}
