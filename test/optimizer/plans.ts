import { federation, t, table } from "setwise";
import { memory } from "setwise/memory";
import { bindSet } from "../../src/model/sets/request.js";
import { evaluated, stateOf } from "../../src/model/sets/state.js";
import { type Rule, rewriter } from "../../src/optimizer/rewrite.js";
import type { Expr, Query } from "../../src/plan/query.js";

class Clients extends table("a", "client", { id: t.int().id(), vip: t.boolean() }) {
  orders = this.many(Orders, "clientId");
}

class Orders extends table("a", "order", { id: t.int().id(), clientId: t.int().nullable(), paid: t.boolean() }) {
  client = this.one(Clients, "clientId");
  lines = this.many(Lines, "orderId");
}

class Lines extends table("a", "line", { id: t.int().id(), orderId: t.int(), late: t.boolean() }) {
  order = this.one(Orders, "orderId");
  notes = this.many(Notes, "lineId");
}

class Notes extends table("a", "note", { id: t.int().id(), lineId: t.int() }) {}

export const tables = { clients: Clients, orders: Orders, lines: Lines, notes: Notes };

export const db = federation({ sources: { a: memory({}) }, tables });

/** The conditions of a set after these rules, as text. A row is its table's name and its number. */
export function rewritten(set, ...rules: Rule[]): string {
  return conditions(rewriter(rules).query(bindSet(evaluated(stateOf(set))).query));
}

function conditions({ where }: Query): string {
  return where.map(text).join(" and ");
}

function text(expr: Expr): string {
  if (expr.kind === "column") return `${expr.column.table.name}${expr.row}.${expr.name}`;
  if (expr.kind === "literal") return String(expr.value);
  const args = expr.args.map(text);
  if (expr.kind !== "subquery") return expr.op === "eq" ? args.join(" = ") : `${expr.op}(${args.join(", ")})`;
  const { query, outputs, mode } = expr;
  const subject = outputs.map(text).join(", ") || `${query.from.table.name}${query.from.row}`;
  const rows = `${subject}${query.where.length > 0 ? ` where ${conditions(query)}` : ""}`;
  return mode === "in" ? `${args.join(", ")} in (${rows})` : `${mode}(${rows})`;
}
