import type { Expr, Query } from "../../plan/query.js";
import { inputExpressions, ownExpressions } from "../../plan/walk.js";

/** A parser makes a chain of conditions as deep as it is long, so a longer one is put in brackets. */
const LONGEST_CHAIN = 100;
const BRACKETED = 16;

/** Joins conditions, however many, without nesting them deeply. */
export function chained(op: "AND" | "OR", conditions: readonly string[]): string {
  const join = (parts: readonly string[]): string => parts.join(` ${op} `);
  let parts = conditions;
  while (parts.length > (parts === conditions ? LONGEST_CHAIN : BRACKETED)) {
    const all = parts;
    const length = Math.ceil(all.length / BRACKETED);
    parts = Array.from({ length }, (_, i) => `(${join(all.slice(i * BRACKETED, (i + 1) * BRACKETED))})`);
  }
  return join(parts);
}

/** Roughly how deep an expression's SQL is, for a store that limits that. */
export interface Nesting {
  /** Queries, one within another. */
  readonly queries: number;
  /** Operators, one within another, through all those queries. */
  readonly height: number;
}

const FLAT: Nesting = { queries: 0, height: 0 };
const known = new WeakMap<Expr, Nesting>();

export function nestingOf(expr: Expr): Nesting {
  if (expr.kind === "column" || expr.kind === "literal") return FLAT;
  let nesting = known.get(expr);
  if (!nesting) {
    const parts = expr.args.map(nestingOf);
    if (expr.kind === "subquery") parts.push(queryNesting(expr.query, expr.outputs));
    nesting = around(parts, 0, expr.kind === "call" ? expr.args.length - 1 : 1);
    known.set(expr, nesting);
  }
  return nesting;
}

function queryNesting(query: Query, outputs: readonly Expr[]): Nesting {
  const { from, where } = query;
  const parts = [...ownExpressions(query), ...outputs].map(nestingOf);
  if ("input" in from) parts.push(queryNesting(from.input, inputExpressions(from)));
  return around(parts, 1, where.length - 1);
}

function around(parts: readonly Nesting[], queries: number, operators: number): Nesting {
  const most = (measure: keyof Nesting): number => parts.reduce((found, part) => Math.max(found, part[measure]), 0);
  return {
    queries: most("queries") + queries,
    height: most("height") + Math.min(Math.max(operators, 1), LONGEST_CHAIN),
  };
}
