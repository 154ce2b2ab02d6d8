import type { OrderingOf } from "../plan/nodes.js";
import type { Aggregate, ColumnRef, Expr, Query } from "../plan/query.js";
import { freeColumns } from "../plan/walk.js";
import type { Capabilities } from "../source/capabilities.js";
import type { Kind } from "../values/types.js";

/** What the shared renderer gives every SQL store. */
export const SQL_CAPABILITIES: Capabilities = {
  order: {},
  slice: true,
  limitPerKey: true,
  aggregates: ["count", "sum", "min", "max"],
  subqueries: "preferred",
  sql: true,
};

/**
 * For a dialect whose exact forms hide some kinds of column from an index: where `ordered` under a limit, `tested`, or
 * `picked` by `min` or `max`.
 */
export function wantsEstimates(
  ordered: readonly Kind[],
  tested: readonly Kind[],
  picked: readonly Kind[],
): (query: Query) => boolean {
  const wants = ({ from, where, order, limit }: Query): boolean => {
    const by = limit === undefined ? undefined : order[0]?.by;
    if (by?.kind === "column" && ordered.includes(by.type.kind) && !isIntegerId(by)) return true;
    if (where.flatMap(freeColumns).some(({ type }) => tested.includes(type.kind))) return true;
    const extreme = from.kind === "group" ? soleExtreme(from.keys, from.aggregates) : undefined;
    if (extreme && picked.includes(extreme.by.type.kind)) return true;
    return "input" in from && wants(from.input);
  };
  return wants;
}

/** If a group gives nothing but the least or greatest value of a column, the order that puts that value first. */
export function soleExtreme(
  keys: readonly Expr[],
  aggregates: readonly Aggregate[],
): OrderingOf<ColumnRef> | undefined {
  if (keys.length > 0 || aggregates.length !== 1) return undefined;
  const [{ fn, arg }] = aggregates;
  return (fn === "min" || fn === "max") && arg?.kind === "column" ? { by: arg, descending: fn === "max" } : undefined;
}

/** Every dialect orders by one as it is stored. */
export function isIntegerId({ column, type }: ColumnRef): boolean {
  return type.kind.endsWith("int") && column?.table.id.includes(column) === true;
}
