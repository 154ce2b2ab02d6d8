import { baseQuery, type Expr, isSliced, type Query } from "../../plan/query.js";
import { keyColumnOf } from "../choose-join.js";
import { keySupport } from "../column-support.js";
import { type Catalog, siteOf } from "../context.js";
import { bridgeCost, readCost, rowsOf, scanCost, type Target } from "./costs.js";
import type { StatisticsCache } from "./estimate.js";

/** Rows that are matched by `keys` with keys from elsewhere, `others`. */
export interface Side {
  readonly rows: Query;
  readonly keys: readonly Expr[];
  readonly others: readonly Expr[];
}

/** A side as a table that keys can be sent to, if it is one. */
export function targetOf({ rows, keys, others }: Side, gives: Target["gives"], catalog: Catalog): Target | undefined {
  const base = baseQuery(rows);
  const isDirect = rows === base || (rows.from.kind === "group" && rows.from.input === base);
  const site = siteOf(base.from, { catalog });
  if (!site || !isDirect || isSliced(rows) || isSliced(base)) return undefined;
  const stored = keys.map((key) => (key.kind === "column" && key.means && "kind" in key.means ? key.means : key));
  const columns = stored.flatMap((key) => keyColumnOf(key) ?? []).filter(({ column }) => column);
  const support = columns.length === keys.length ? keySupport(columns, site) : undefined;
  return support && { table: site.table, columns, keys: others, support, gives };
}

/** Finding a side's rows for so many keys, by the cheaper of a bridge and a scan. */
export function reachCost(
  side: Side,
  keys: number,
  gives: Target["gives"],
  catalog: Catalog,
  stats: StatisticsCache,
): number {
  const target = targetOf(side, gives, catalog);
  if (!target) return readCost(side.rows, rowsOf(side.rows, stats), stats);
  const scan = scanCost(target, stats);
  return target.support.scans ? scan : Math.min(scan, bridgeCost(target, keys, stats));
}
