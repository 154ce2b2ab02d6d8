import { ARITHMETIC_SIGNS, COMPARISON_SIGNS } from "../values/operators.js";
import { typeName } from "../values/types.js";
import { show } from "../values/write.js";
import { type Aggregate, baseTable, type Expr } from "./query.js";
import type { SqlPart } from "./sql.js";

const INFIX: Readonly<Record<string, string>> = {
  and: "and",
  or: "or",
  ...COMPARISON_SIGNS,
  ...ARITHMETIC_SIGNS,
  div: "/",
};

/** An expression as plans and messages show it. A subquery shows only its table: its own plan says the rest. */
export function print(expr: Expr, nested = false): string {
  switch (expr.kind) {
    case "literal":
      return show(expr.value);
    case "param":
      return `$${expr.index + 1}`;
    case "listParam":
      return `${printAll(expr.args)} in ${print(expr.values)}`;
    case "column":
      if (expr.means) return "fn" in expr.means ? printAggregate(expr.means) : print(expr.means, nested);
      return expr.column ? `${expr.column.table.name}.${expr.column.name}` : expr.name;
    case "list":
      // Only a bridge that is being explained has an empty list.
      return `${printAll(expr.args)} in ${expr.values.length > 0 ? show(expr.values) : "[…keys]"}`;
    case "shape":
      return `{ ${printAll(expr.args)} }`;
    case "script":
      return expr.name;
    case "sql":
      return `sql\`${expr.parts.map((part) => printPart(part, expr.args)).join("")}\``;
    case "subquery": {
      const subject = printAll(expr.outputs) || (baseTable(expr.query.from)?.name ?? "");
      return expr.mode === "in" ? `${printAll(expr.args)} in ${subject}` : `${expr.mode}(${subject})`;
    }
    case "call": {
      if (expr.op === "widen") return print(expr.args[0], nested);
      if (expr.op === "cast" || expr.op === "key") return `${print(expr.args[0], true)} as ${typeName(expr.type)}`;
      if (!(expr.op in INFIX)) return `${expr.op}(${printAll(expr.args)})`;
      const text = expr.args.map((arg) => print(arg, true)).join(` ${INFIX[expr.op]} `);
      return nested ? `(${text})` : text;
    }
  }
}

function printPart(part: SqlPart, args: readonly Expr[]): string {
  if (typeof part === "string") return part.replace(/\s+/g, " ");
  if ("index" in part) return print(args[part.index], true);
  if (part.kind === "value") return print(part.value);
  return "name" in part ? part.name : "…";
}

export function printAll(exprs: readonly Expr[]): string {
  return exprs.map((expr) => print(expr)).join(", ");
}

export function printAggregate({ fn, arg }: Aggregate): string {
  return `${fn}(${arg ? print(arg) : ""})`;
}

export function printCount(n: number, noun: string): string {
  const whole = Math.round(n);
  return `${whole.toLocaleString("en-US")} ${noun}${whole === 1 ? "" : "s"}`;
}
