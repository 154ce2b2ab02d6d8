import { call, FALSE, junction, literal, TRUE } from "../plan/nodes.js";
import type { Expr, Ordering } from "../plan/query.js";
import { conjuncts } from "../plan/rewrite.js";

/** The conditions that leave the rows after the one whose ordering values are `last`, and if asked its equals. */
export function after(order: readonly Ordering[], last: readonly unknown[], orEqual = false): Expr[] {
  const alternatives = order.flatMap((ordering, i) => {
    const beyond = past(ordering, last[i], false);
    const ties = order.slice(0, i).map(({ by }, j) => tie(by, last[j]));
    return beyond === FALSE ? [] : [junction("and", [...ties, beyond])];
  });
  if (orEqual)
    alternatives.push(
      junction(
        "and",
        order.map(({ by }, i) => tie(by, last[i])),
      ),
    );
  // The first ordering alone bounds the rows too, in a form that an index can start from.
  const bound = order.length > 1 ? conjuncts(past(order[0], last[0], true)) : [];
  return [...bound, junction("or", alternatives)];
}

function tie(by: Expr, value: unknown): Expr {
  return value === null ? call("isNull", [by]) : call("eq", [by, literal(value, by.type)]);
}

/** Null is the greatest value. */
function past({ by, descending }: Ordering, value: unknown, inclusive: boolean): Expr {
  const isNull = call("isNull", [by]);
  if (value === null) return descending ? (inclusive ? TRUE : call("not", [isNull])) : inclusive ? isNull : FALSE;
  const op = descending ? (inclusive ? "lte" : "lt") : inclusive ? "gte" : "gt";
  const compared = call(op, [by, literal(value, by.type)]);
  return descending || !by.nullable ? compared : call("or", [compared, isNull]);
}
