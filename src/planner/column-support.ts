import type { Expr, GroupFrom, Ordering } from "../plan/query.js";
import { isSliced } from "../plan/query.js";
import { type ColumnSupport, columnFilter, type KeySupport, type Support } from "../source/capabilities.js";
import type { Site } from "./context.js";

// What a source declares of single columns, beyond what it can do with all of them.

function supportOf(expr: Expr, { can }: Site): ColumnSupport | undefined {
  return expr.kind === "column" && expr.column && !expr.means ? can.columns?.get(expr.column) : undefined;
}

export function filterSupport(condition: Expr, site: Site): Support | undefined {
  if (!site.can.columns || condition.kind !== "call" || condition.args.length !== 2) return undefined;
  const [ref, operand] = condition.args;
  const isAgainstValue = operand.kind === "param" || columnFilter(condition) !== undefined;
  return isAgainstValue ? supportOf(ref, site)?.filters?.[condition.op] : undefined;
}

/** One column that can be looked up is enough for a composite key. */
export function keySupport(keys: readonly Expr[], site: Site): KeySupport | undefined {
  if (site.can.keys || keys.some((key) => key.kind !== "column")) return site.can.keys;
  return keys.map((key) => supportOf(key, site)?.keys).find(Boolean);
}

/** How many of the first orderings the source can follow. */
export function orderedColumns(order: readonly Ordering[], site: Site): number {
  const beyond = order.findIndex(
    ({ by, descending }) => !supportOf(by, site)?.order?.includes(descending ? "desc" : "asc"),
  );
  return Math.min(beyond < 0 ? order.length : beyond, site.can.maxOrderColumns ?? 1);
}

export function givesTotal({ input, keys, aggregates }: GroupFrom, { can }: Site): boolean {
  const counts = aggregates.length === 1 && aggregates[0].fn === "count" && !aggregates[0].arg;
  return can.total === true && counts && keys.length === 0 && input.from.kind === "table" && !isSliced(input);
}
