import type { Db } from "mongodb";
import type { Expr } from "../../src/plan/query.js";
import type { Table } from "../../src/plan/table.js";
import { tablesIn } from "../../src/plan/tables.js";
import { argsOf, someNode } from "../../src/plan/walk.js";
import { untilAborted } from "../../src/source/abort.js";
import type { Capabilities } from "../../src/source/capabilities.js";
import type { Fragment } from "../../src/source/source.js";
import { ORDERED_KINDS, type Type } from "../../src/values/types.js";
import { CAPABILITIES } from "./capabilities.js";
import { CODES, onCodes } from "./codes.js";
import { declines } from "./limits.js";
import { COLLATION, isCollated, timeLimit } from "./options.js";

// A view's collation cannot be overridden, and would decide what text is equal and how it sorts.
// So the server gets only the work on such a view that compares no text, and the engine does the rest.

const { aggregates: _, ...UNGROUPED } = CAPABILITIES;
const COLLATED_VIEW: Capabilities = {
  ...UNGROUPED,
  order: { kinds: ORDERED_KINDS.filter((kind) => kind !== "bytes" && !isCollated({ kind } as Type)) },
  slice: "last",
  limitPerKey: false,
  total: true,
  subqueries: undefined,
  declines: (expr) => (comparesText(expr) ? "compare text in a view that has a collation" : declines(expr)),
};

/** Gives a table's capabilities, by the names of the views that are known so far to have a collation. */
export function capabilitiesAmong(collatedViews: ReadonlySet<string>): (table: Table) => Capabilities {
  const reachesOne = (expr: Expr): boolean =>
    expr.kind === "subquery" && tablesIn(expr).some(({ name }) => collatedViews.has(name));
  const others: Capabilities = {
    ...CAPABILITIES,
    declines: (expr) => (reachesOne(expr) ? "look into a view that has a collation" : declines(expr)),
  };
  return (table) => (collatedViews.size > 0 && collatedViews.has(table.name) ? COLLATED_VIEW : others);
}

function comparesText(node: Expr): boolean {
  return argsOf(node).some(({ type }) => isCollated(type));
}

/** Whether a fragment has the same rows under any collation. */
export function ignoresCollation({ query, select }: Pick<Fragment, "query" | "select">): boolean {
  const { from, where, order, limitPer } = query;
  const isCount = from.kind === "group" && from.keys.length === 0 && from.aggregates.every(({ arg }) => !arg);
  const exprs = [...where, ...order.map(({ by }) => by), ...select];
  return (
    (from.kind === "table" || (isCount && ignoresCollation({ query: from.input, select: [] }))) &&
    !limitPer &&
    !order.some(({ by }) => isCollated(by.type)) &&
    !exprs.some((expr) => someNode(expr, (node) => node.kind === "subquery" || comparesText(node)))
  );
}

/** Whether a table is a view with a collation. Unlike listing it, this needs only the right to read it. */
export async function hasCollation(db: Db, { name }: Table, signal: AbortSignal): Promise<boolean> {
  const none = db
    .collection(name)
    .aggregate([{ $match: { $expr: false } }], { collation: COLLATION, ...timeLimit(signal) });
  return untilAborted(none.toArray(), signal).then(() => false, onCodes([CODES.OptionNotSupportedOnView], true));
}
