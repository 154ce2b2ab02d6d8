import type { Call } from "../../src/plan/nodes.js";
import { orToList } from "../../src/plan/or-to-list.js";
import type { Expr } from "../../src/plan/query.js";

/** Whether an operand of `and` or `or` is more of the same. */
export function continues(expr: Expr, operand: Expr): boolean {
  return (
    expr.kind === "call" && (expr.op === "and" || expr.op === "or") && operand.kind === "call" && operand.op === expr.op
  );
}

/** A call's operands, with a chain such as `a.or(b).or(c)` flat, so that its length adds no depth, and folded into lists. */
export function operandsOf(expr: Call<Expr>): readonly Expr[] {
  const operands: Expr[] = [];
  const waiting = expr.args.toReversed();
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    if (!continues(expr, next)) operands.push(next);
    else for (const arg of (next as Call<Expr>).args.toReversed()) waiting.push(arg);
  }
  return orToList({ ...expr, args: operands }).args;
}
