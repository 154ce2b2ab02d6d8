import { fingerprint } from "../../plan/fingerprint.js";
import { call } from "../../plan/nodes.js";
import type { Expr, Subquery } from "../../plan/query.js";
import { notNull } from "../../plan/rewrite.js";
import { pinsId } from "../../plan/walk.js";
import { isCorrelatedSemiJoin } from "../correlation.js";
import type { Rule } from "../rewrite.js";

// A semi-join with one row is an equality, so a chain such as line.order().customer() can become a chain of joins.
//
//   before: customers.id in (orders.customerId where orders.id = line.orderId)
//   after:  customers.id = first(orders.customerId where orders.id = line.orderId)

export const singleRowKey: Rule = {
  condition(condition, row) {
    // Each part of a composite key would repeat the whole chain behind it.
    if (!isCorrelatedSemiJoin(condition, row) || condition.args.length > 1 || !pinsId(condition.query))
      return undefined;
    const { query, args, outputs } = condition;
    // The equality already fails for a null key. Without that test, the row's other values can share its join.
    const implied = notNull(outputs).map(fingerprint);
    const where = query.where.filter((each) => !implied.includes(fingerprint(each)));
    const { type } = outputs[0];
    const key: Subquery = { ...condition, mode: "first", query: { ...query, where }, args: [], type, nullable: true };
    return [call<Expr>("eq", [args[0], key])];
  },
};
