import { narrowed } from "../../plan/query.js";
import { matchExists } from "../../plan/rewrite.js";
import { outerColumns, reads } from "../../plan/walk.js";
import { isCorrelatedSemiJoin, isPlainScan } from "../correlation.js";
import type { Rule } from "../rewrite.js";

// An `exists` over several references starts from the table nearest the outer row. Each subquery then reads only the
// one around it, and a server can turn them all into joins.
//
//   before: exists(lines where lines.orderId in (orders.id where orders.customerId = customer.id))
//   after:  exists(orders where orders.customerId = customer.id and exists(lines where lines.orderId = orders.id))

export const commuteSemiJoin: Rule = {
  subquery(subquery) {
    const { mode, query } = subquery;
    if (mode !== "exists" || !isPlainScan(query)) return undefined;
    const { row } = query.from;
    const semiJoin = query.where.find((condition) => isCorrelatedSemiJoin(condition, row));
    if (!semiJoin) return undefined;
    const nearer = semiJoin.query;
    const further = { ...query, where: query.where.filter((condition) => condition !== semiJoin) };
    const isCorrelated = outerColumns(further).length > 0;
    if (isCorrelated || nearer.from.row === row || semiJoin.outputs.some((output) => reads(output, row)))
      return undefined;
    const matches = matchExists({ ...semiJoin, query: further, args: semiJoin.outputs, outputs: semiJoin.args });
    return { ...subquery, query: narrowed(nearer, [matches]) };
  },
};
