import { fingerprint } from "../../plan/fingerprint.js";
import { call } from "../../plan/nodes.js";
import { matchExists } from "../../plan/rewrite.js";
import { equijoinsOf, isCorrelatedSemiJoin } from "../correlation.js";
import type { Rule } from "../rewrite.js";

// A key that only passes through a table is compared directly, as in line.order().lines().
//
//   before: other.orderId in (orders.id where orders.id = line.orderId)
//   after:  other.orderId = line.orderId and exists(orders where orders.id = other.orderId)

export const transitiveKey: Rule = {
  condition(condition, row) {
    if (!isCorrelatedSemiJoin(condition, row)) return undefined;
    const { query, args, outputs } = condition;
    const equijoins = equijoinsOf(query);
    const found = outputs.flatMap(
      (output) => equijoins.find(({ inner }) => fingerprint(inner) === fingerprint(output)) ?? [],
    );
    if (found.length < outputs.length) return undefined;
    const where = query.where.filter((each) => !found.some((equijoin) => equijoin.condition === each));
    const equalities = args.map((arg, i) => call("eq", [arg, found[i].outer]));
    return [...equalities, matchExists({ ...condition, query: { ...query, where } })];
  },
};
