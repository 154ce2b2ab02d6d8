import type { Call, List, Literal } from "../../plan/nodes.js";
import { orToList } from "../../plan/or-to-list.js";
import type { Expr } from "../../plan/query.js";
import type { Dialect, Writer } from "../../source/dialect.js";
import { COMPARISON_SIGNS, isComparison } from "../../values/operators.js";
import { storedTypesIn } from "./index-use.js";
import type { JoinMethods } from "./join-methods.js";
import { chained } from "./nesting.js";

/** A literal, a list or an operator, with any wider test that lets an index serve it. */
export function operation(
  expr: Literal | Call<Expr> | List<Expr>,
  writer: Writer,
  { dialect, methods }: { readonly dialect: Dialect; readonly methods: JoinMethods | undefined },
): string {
  if (expr.kind === "literal") return dialect.literal(expr, writer);
  const exact =
    expr.kind === "list"
      ? dialect.list(expr, writer)
      : (dialect.call(expr, writer) ?? standardCall(orToList(expr), writer));
  const wider =
    (methods && dialect.bareTest?.(expr, storedTypesIn(methods), writer)) ?? dialect.lowerTest?.(expr, writer);
  return wider ? `(${wider} AND ${exact})` : exact;
}

function standardCall({ op, args }: Call<Expr>, writer: Writer): string {
  if (isComparison(op)) {
    const storeOrder = args.some(hasStoreOrder);
    const [a, b] = args.map((arg) =>
      op === "eq" || op === "ne" ? writer.value(arg) : writer.sortable(arg, storeOrder),
    );
    return `(${a} ${COMPARISON_SIGNS[op]} ${b})`;
  }
  const values = args.map((arg) => writer.value(arg));
  const [a, b, c] = values;
  switch (op) {
    case "and":
    case "or":
      return `(${chained(op === "and" ? "AND" : "OR", values)})`;
    case "not":
      return `(NOT ${a})`;
    case "isNull":
      return `(${a} IS NULL)`;
    case "same":
      return `(${a} IS NOT DISTINCT FROM ${b})`;
    case "coalesce":
      return `COALESCE(${a}, ${b})`;
    case "when":
      return `(CASE WHEN ${a} THEN ${b} ELSE ${c} END)`;
    case "div":
      return `(${a} / NULLIF(${b}, 0))`;
    default:
      throw new Error(`The dialect declares ${op} but does not render it.`);
  }
}

export function hasStoreOrder(expr: Expr): boolean {
  return (expr.kind === "column" || expr.kind === "sql") && expr.storeOrder === true;
}
