import { SetwiseError } from "../errors.js";
import { type Call, isAggregate, type List, type ListParam } from "../plan/nodes.js";
import { print } from "../plan/print.js";
import { baseTable, type Expr, type From, isSliced, type Query, type Subquery } from "../plan/query.js";
import type { SqlNode } from "../plan/sql.js";
import { tableDetails } from "../plan/table.js";
import { inputExpressions, ownExpressions, unconverted } from "../plan/walk.js";
import { fitsLimits, type Support } from "../source/capabilities.js";
import type { AggregateFunction } from "../values/aggregates.js";
import { itemType } from "../values/types.js";
import { filterSupport, givesTotal, keySupport } from "./column-support.js";
import type { Site } from "./context.js";

// Each function gives the reason why a source cannot run something exactly, or undefined if it can.

export type Refusal = string | undefined;

export function refusal(expr: Expr, site: Site): Refusal {
  return generalRefusal(expr, site) ?? declined(expr, site);
}

export function declined(expr: Expr, site: Site): Refusal {
  const what = site.can.declines?.(expr);
  return what && cannot(site, what);
}

function generalRefusal(expr: Expr, site: Site): Refusal {
  switch (expr.kind) {
    case "column":
    case "param":
      return undefined;
    case "literal":
      return site.can.rejectsNul && hasNul(expr.value) ? cannot(site, "hold the character U+0000") : undefined;
    case "script":
      return `"${expr.name}" is computed in JavaScript`;
    case "sql":
      return site.can.sql ? expr.args.map((arg) => operandRefusal(arg, site)).find(Boolean) : cannot(site, "run SQL");
    case "shape":
      return anyRefusal(expr.args, site);
    case "list":
    case "listParam":
      return listRefusal(expr, site) ?? anyRefusal(expr.args, site);
    case "call":
      if (operatorSupport(expr, site)?.inexact) return cannot(site, `evaluate ${expr.op} exactly`);
      return operatorRefusal(expr, site) ?? anyRefusal(expr.args, site);
    case "subquery":
      return subqueryRefusal(expr, site);
  }
}

/** Inside SQL that a user wrote, a set is a plain subquery and no nested result. */
export function operandRefusal(expr: Expr, site: Site): Refusal {
  if (expr.kind !== "subquery" || expr.mode !== "all") return refusal(expr, site);
  const [output] = expr.outputs;
  return refusal({ ...expr, mode: "in", outputs: output.kind === "shape" ? output.args : [output] }, site);
}

/** A boolean column is a condition with no operator, and needs a source that can test one. */
export function conditionRefusal(condition: Expr, site: Site): Refusal {
  const untested = condition.kind === "column" && !site.can.operators?.not;
  return untested ? cannot(site, `filter by ${print(condition)}`) : refusal(condition, site);
}

export function anyRefusal(exprs: readonly Expr[], site: Site): Refusal {
  for (const expr of exprs) {
    const reason = refusal(expr, site);
    if (reason) return reason;
  }
  return undefined;
}

/** Whether a source can apply a condition so that at least the matching rows pass. */
export function keepsSuperset(condition: Expr, site: Site): boolean {
  if (condition.kind !== "call" || operatorRefusal(condition, site) || declined(condition, site))
    return !conditionRefusal(condition, site);
  const isJunction = condition.op === "and" || condition.op === "or";
  return isJunction ? condition.args.every((arg) => keepsSuperset(arg, site)) : !anyRefusal(condition.args, site);
}

export function queryRefusal(query: Query, site: Site): Refusal {
  if (isSliced(query) && site.can.slice !== true) return cannot(site, "limit rows");
  const untested = query.where.find((condition) => condition.kind === "column" && conditionRefusal(condition, site));
  if (untested) return conditionRefusal(untested, site);
  const keys = query.order.map(({ by }) => by);
  return orderRefusal(keys, site) ?? fromRefusal(query.from, site) ?? anyRefusal(ownExpressions(query), site);
}

export function orderRefusal(keys: readonly Expr[], site: Site): Refusal {
  const { order } = site.can;
  const key = keys.find(({ type }) => !order || order.kinds?.includes(type.kind) === false);
  return key && cannot(site, `order by ${key.type.kind}`);
}

export function fromRefusal(from: From, site: Site): Refusal {
  if (from.kind === "table") return undefined;
  if (from.kind === "unit") return site.can.unnest ? undefined : cannot(site, "run a query with no table");
  if (from.kind === "unnest" && (!site.can.unnest || itemType(from.array.type).kind === "object")) {
    return cannot(site, `read ${print(from.array)} as rows`);
  }
  if (
    from.kind === "group" &&
    !givesTotal(from, site) &&
    !(site.can.aggregates && from.aggregates.every(({ fn, arg }) => canTake(fn, arg, site)))
  ) {
    return cannot(site, "group rows this way");
  }
  return queryRefusal(from.input, site) ?? anyRefusal(inputExpressions(from), site);
}

/**
 * Why a subquery is not part of the statement around it.
 * Throws if `using("pushdown")` asked that it be.
 */
export function whyApart(subquery: Subquery, site: Site | undefined): string {
  const reason = (site && refusal(subquery, site)) ?? "the rows that it depends on are put together in the engine";
  const table = baseTable(subquery.query.from);
  if (subquery.strategy !== "pushdown" || !table) return reason;
  throw new SetwiseError(
    "unsupported",
    `using("pushdown") cannot reach "${table.name}": ${reason}.`,
    tableDetails(table),
  );
}

/** The error for SQL that no source has taken. */
export function strandedSql(node: SqlNode<Expr>, site: Site | undefined): SetwiseError {
  const reason = (site && refusal(node, site)) ?? "the rows that it reads are put together in the engine";
  return new SetwiseError(
    "unsupported",
    `Cannot evaluate ${print(node)}: ${reason}.`,
    site && tableDetails(site.table),
  );
}

export function cannot({ table }: Site, what: string): string {
  return `source "${table.source}" cannot ${what}`;
}

function subqueryRefusal({ query, mode, args, outputs, strategy }: Subquery, site: Site): Refusal {
  const table = baseTable(query.from);
  if (table && table.location !== site.table.location) {
    return `"${table.name}" is in source "${table.source}" and "${site.table.name}" in source "${site.table.source}"`;
  }
  if (table && strategy && strategy !== "pushdown") return `using("${strategy}") asks for it`;
  if (!site.can.subqueries) return cannot(site, "run subqueries");
  if (site.can.subqueries === "forced" && strategy !== "pushdown") {
    return `source "${site.table.source}" is faster by keys than by subqueries`;
  }
  if (isAggregate(mode) && !canTake(mode, outputs[0], site)) return cannot(site, `take this ${mode}`);
  return queryRefusal(query, site) ?? anyRefusal(outputs, site) ?? anyRefusal(args, site);
}

function canTake(fn: AggregateFunction, arg: Expr | undefined, site: Site): boolean {
  const picked = arg && (fn === "min" || fn === "max") ? [arg] : [];
  return site.can.aggregates?.includes(fn) === true && (site.can.extremes || !orderRefusal(picked, site));
}

function operatorRefusal(expr: Call<Expr>, site: Site): Refusal {
  const { op, args } = expr;
  // A store holds an array that it reads and one that it makes in different forms.
  const made = args.some((arg) => arg.type.kind === "array" && arg.kind !== "column" && unconverted(arg) === arg);
  const readsArray = op === "has" || op === "isNull" || (unconverted(expr) !== expr && site.can.unnest);
  if (made || (args[0].type.kind === "array" && !readsArray)) return cannot(site, `evaluate ${op} on this array`);
  const support = operatorSupport(expr, site);
  const { kind } = args[0].type;
  if (support && (support.kinds?.includes(kind) ?? true)) return undefined;
  return cannot(site, site.can.columns ? `evaluate ${print(expr)}` : `evaluate ${op} on ${kind}`);
}

function operatorSupport(expr: Call<Expr>, site: Site): Support | undefined {
  return filterSupport(expr, site) ?? site.can.operators?.[expr.op];
}

function listRefusal(list: List<Expr> | ListParam<Expr>, site: Site): Refusal {
  const keys = keySupport(list.args, site);
  if (!keys) return cannot(site, "filter by a list");
  // A generic plan checks each call's values against the source's limits.
  if (list.kind === "listParam") return undefined;
  const { values } = list;
  if (!fitsLimits(values, keys.list)) return cannot(site, `take ${values.length} values in one list`);
  return site.can.rejectsNul && hasNul(values) ? cannot(site, "hold the character U+0000") : undefined;
}

export function hasNul(value: unknown): boolean {
  return typeof value === "string" ? value.includes("\0") : Array.isArray(value) && value.some(hasNul);
}
