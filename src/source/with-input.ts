import type { Row } from "../plan/evaluate.js";
import { call, literal } from "../plan/nodes.js";
import type { Expr } from "../plan/query.js";
import { INPUT_ROW, type Input } from "../plan/write.js";

/** An expression with one input row's values in place of the input's columns. */
export function withInput(expr: Expr, input: Input, row: Row): Expr {
  if (expr.kind === "column")
    return expr.row === INPUT_ROW ? literal(row[input.columns.indexOf(expr)], expr.type) : expr;
  if (expr.kind !== "call") return expr;
  const args = expr.args.map((arg) => withInput(arg, input, row));
  if (expr.op !== "same" || args[1].kind !== "literal") return { ...expr, args };
  return args[1].value === null ? call("isNull", [args[0]]) : call("eq", args);
}
