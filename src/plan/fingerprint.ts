import { createHash } from "node:crypto";
import { typeName } from "../values/types.js";
import { toText } from "../values/write.js";
import type { Expr, From, Query } from "./query.js";

const cache = new WeakMap<Expr, string>();
const LONGEST = 400;

/** Text that is equal for expressions that mean the same, in any process and under any strategy. */
export function fingerprint(expr: Expr): string {
  let text = cache.get(expr);
  if (text === undefined) {
    text = spell(expr);
    cache.set(expr, text);
  }
  return text;
}

function spell(expr: Expr): string {
  if (expr.kind === "column")
    return `${expr.row}.${quote(expr.name)}${quote(expr.column?.stored ?? "")}${typeName(expr.type)}`;
  const text = `${head(expr)}:${typeName(expr.type)}(${expr.kind === "literal" ? "" : all(expr.args)})`;
  return text.length > LONGEST ? digest(text) : text;
}

export function queryFingerprint({ from, where, order, offset, limit }: Query): string {
  const orderings = order.map(({ by, descending }) => `${descending ? "-" : "+"}${fingerprint(by)}`);
  return `${fromFingerprint(from)}[${all(where)}][${orderings}]${offset}:${limit}`;
}

export function fromFingerprint(from: From): string {
  switch (from.kind) {
    case "table":
      return `${from.row}=${[from.table.source, from.table.schema ?? "", from.table.name].map(quote)}#${from.table.id.map((c) => quote(c.name))}${from.table.query ? fingerprint(from.table.query) : ""}`;
    case "unit":
      return "unit";
    case "query":
      return `(${queryFingerprint(from.input)})`;
    case "unnest":
      return `unnest(${queryFingerprint(from.input)};${fingerprint(from.array)})`;
    case "group": {
      const aggregates = from.aggregates.map(({ fn, arg }) => `${fn}(${arg ? fingerprint(arg) : ""})`);
      return `group(${queryFingerprint(from.input)};${all(from.keys)};${aggregates})`;
    }
  }
}

/** Drops later items whose expression repeats an earlier one's. */
export function distinctBy<T>(items: readonly T[], exprOf: (item: T) => Expr): T[] {
  const seen = new Set<string>();
  return items.filter((item) => seen.size < seen.add(fingerprint(exprOf(item))).size);
}

export function distinct<E extends Expr>(exprs: readonly E[]): E[] {
  return distinctBy(exprs, (expr) => expr);
}

/** Tests whether an expression is among those given. */
export function among(exprs: readonly Expr[]): (expr: Expr) => boolean {
  const known = new Set(exprs.map(fingerprint));
  return (expr) => known.has(fingerprint(expr));
}

export function digest(text: string): string {
  return createHash("sha256").update(text).digest("base64url");
}

function head(expr: Exclude<Expr, { kind: "column" }>): string {
  switch (expr.kind) {
    case "literal":
      return expr.value === null ? "null" : quote(toText(expr.value));
    case "param":
      return `$${expr.equals}`;
    case "listParam":
      return `list$${expr.values.equals}`;
    case "call":
      return expr.op;
    case "list":
      return `list${toText(expr.values)}`;
    case "shape":
      return "shape";
    case "script":
      return `script${quote(expr.name)}`;
    case "sql":
      return `sql${toText(expr.parts)}`;
    case "subquery":
      return `${expr.mode}{${queryFingerprint(expr.query)};${all(expr.outputs)}}`;
  }
}

function all(exprs: readonly Expr[]): string {
  return exprs.map(fingerprint).join();
}

function quote(text: string): string {
  return `${text.length}'${text}`;
}
