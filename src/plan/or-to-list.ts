import { fingerprint } from "./fingerprint.js";
import { type Call, type Literal, list } from "./nodes.js";
import type { Expr } from "./query.js";
import { someNode } from "./walk.js";

// Whatever evaluates an `or` folds it. The bound query keeps the chain, since page cursors hold its fingerprint.

/** Fewer equalities than these cost no more than a list. */
const FEWEST_VALUES = 8;

type Equality = Call<Expr> & { readonly args: readonly [Expr, Literal] };

/** The same call, in which an `or` of many equalities on one operand has a list in the place of the first. */
export function orToList(expr: Call<Expr>): Call<Expr> {
  if (expr.op !== "or" || expr.args.length < FEWEST_VALUES) return expr;
  const groups = new Map<string, Equality[]>();
  const groupOfEach = expr.args.map((arg) => {
    if (!isEquality(arg)) return [];
    const key = fingerprint(arg.args[0]);
    const group = groups.get(key) ?? [];
    if (group.push(arg) === 1) groups.set(key, group);
    return group;
  });
  const folded = new Set<Equality[]>();
  const args = groupOfEach.flatMap((group, i): Expr | [] => {
    if (group.length < FEWEST_VALUES) return expr.args[i];
    if (folded.has(group)) return [];
    folded.add(group);
    return list([group[0].args[0]], [...new Set(group.map((each) => each.args[1].value))]);
  });
  return folded.size > 0 ? { ...expr, args } : expr;
}

/** Whether it compares a value with an operand that is the same each time it is evaluated. */
function isEquality(expr: Expr): expr is Equality {
  if (expr.kind !== "call" || expr.op !== "eq") return false;
  const [operand, value] = expr.args;
  if (value.kind !== "literal" || value.value === null) return false;
  return !someNode(operand, ({ kind }) => kind !== "column" && kind !== "call" && kind !== "literal");
}
