import type { Expr, From, Query, Subquery } from "../plan/query.js";

/** A rewrite that keeps every answer. Each method gives undefined where the rule does not apply. */
export interface Rule {
  /** Gives a subquery that means the same. It is tried before the subquery's parts are rewritten, and again on its result. */
  subquery?(subquery: Subquery): Subquery | undefined;
  /** Gives conditions that keep the same rows of `row` as this one does. Its parts have been rewritten. */
  condition?(condition: Expr, row: number): readonly Expr[] | undefined;
}

export interface Rewriter {
  query(query: Query): Query;
  expr(expr: Expr): Expr;
}

/** Applies rules at every depth, in one pass. What no rule changes stays the same object. */
export function rewriter(rules: readonly Rule[]): Rewriter {
  const rewritten = new Map<Expr, Expr>();

  function expr(node: Expr): Expr {
    if (node.kind === "literal" || node.kind === "column") return node;
    let result = rewritten.get(node);
    if (!result) {
      result = node.kind === "subquery" ? subquery(node) : changed(node, { args: each(node.args, expr) });
      rewritten.set(node, result);
    }
    return result;
  }

  function subquery(node: Subquery): Subquery {
    const next = firstResult(rules, (rule) => rule.subquery?.(node));
    if (next) return subquery(next);
    return changed(node, { query: query(node.query), args: each(node.args, expr), outputs: each(node.outputs, expr) });
  }

  function query(node: Query): Query {
    const where = node.where.flatMap((given) => {
      const condition = expr(given);
      return firstResult(rules, (rule) => rule.condition?.(condition, node.from.row)) ?? condition;
    });
    const order = each(node.order, (ordering) => changed(ordering, { by: expr(ordering.by) }));
    return changed(node, { from: from(node.from), where: sameOr(node.where, where), order });
  }

  function from(node: From): From {
    if (!("input" in node)) return node;
    const input = query(node.input);
    if (node.kind === "query") return changed(node, { input });
    const keys = each(node.keys, expr);
    if (node.kind === "unnest") return changed(node, { input, keys, array: expr(node.array) });
    const aggregates = each(node.aggregates, (one) => changed(one, { arg: one.arg && expr(one.arg) }));
    return changed(node, { input, keys, aggregates });
  }

  return { query, expr };
}

function firstResult<T>(rules: readonly Rule[], apply: (rule: Rule) => T | undefined): T | undefined {
  for (const rule of rules) {
    const result = apply(rule);
    if (result) return result;
  }
  return undefined;
}

function changed<T extends object>(node: T, parts: Partial<T>): T {
  const isSame = Object.entries(parts).every(([name, part]) => node[name as keyof T] === part);
  return isSame ? node : { ...node, ...parts };
}

function each<T>(items: readonly T[], rewrite: (item: T) => T): readonly T[] {
  return sameOr(items, items.map(rewrite));
}

function sameOr<T>(before: readonly T[], after: readonly T[]): readonly T[] {
  return before.length === after.length && before.every((item, i) => item === after[i]) ? before : after;
}
