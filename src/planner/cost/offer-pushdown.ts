import { printCount } from "../../plan/print.js";
import { type Expr, type Query, queryOf } from "../../plan/query.js";
import { subqueriesIn } from "../../plan/rewrite.js";
import { tablesOf } from "../../plan/tables.js";
import { ownExpressions } from "../../plan/walk.js";
import { keyColumnOf } from "../choose-join.js";
import { type Context, siteOf } from "../context.js";
import type { Op, PushdownOp } from "../physical.js";
import type { Decision } from "./choose-by-cost.js";
import { hasIndex } from "./costs.js";
import { estimateRows, type StatisticsCache } from "./estimate.js";
import { relatedRows } from "./keyed-value.js";
import { leavesOf } from "./offer-choice.js";

/** By these, a query has few rows only if an id or a limit says so. */
const ENDLESS: StatisticsCache = {
  statistics: () => ({ rows: 2 ** 500, indexes: [], costs: { statement: 0, key: 0, seek: 0, scan: 0, row: 0 } }),
  seen: () => undefined,
};

/** A source whose subqueries cost much for each row still saves round trips on a few rows, if it has the indexes. */
export function offerPushdown(bridged: Op, query: Query, outputs: readonly Expr[], context: Context): Op {
  const site = query.from.kind === "table" ? siteOf(query.from, context) : undefined;
  const most = site?.can.subqueries === "forced" ? site.can.subqueriesUpTo : undefined;
  if (!site || most === undefined || context.outer.length > 0 || context.strategy) return bridged;
  const early = ownExpressions(query).flatMap(subqueriesIn);
  const subqueries = [...early, ...outputs.flatMap(subqueriesIn)];
  if (subqueries.length === 0) return bridged;
  const plain = query.where.filter((condition) => subqueriesIn(condition).length === 0);
  // A subquery in a condition or an order runs for the rows before the limit.
  const rows = estimateRows(early.length > 0 ? queryOf(query.from, plain) : query, ENDLESS) as number;
  if (rows > most) return bridged;

  const keys = subqueries.map((subquery) => {
    const [table, ...nested] = tablesOf(subquery.query, subquery.outputs);
    // Nested subqueries run for each related row, and an array of those may outgrow a document.
    const isFlat = nested.length === 0 && subquery.mode !== "all" && !subquery.strategy;
    const related = isFlat && table?.location === site.table.location && relatedRows(subquery, query.from.row);
    return related
      ? related.keys.filter((key) => key === keyColumnOf(key)).flatMap((key) => keyColumnOf(key) ?? [])
      : [];
  });
  if (keys.some((columns) => columns.length === 0)) return bridged;
  const catalog: Context["catalog"] = (table) => ({ ...context.catalog(table), subqueries: "preferred" });
  const plan = context.plan(query, outputs, { ...context, catalog });
  return plan.kind === "fetch"
    ? { kind: "pushdown", input: bridged, plan, keys, most, provides: leavesOf(outputs) }
    : bridged;
}

export function choosePushdown({ plan, keys, most }: PushdownOp, stats: StatisticsCache): Decision | undefined {
  if (!keys.every((columns) => hasIndex(columns, stats))) return undefined;
  return { reason: `for up to ${printCount(most, "row")}, one statement costs less than a look-up by keys`, plan };
}
