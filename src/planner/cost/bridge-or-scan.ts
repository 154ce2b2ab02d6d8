import { printCount } from "../../plan/print.js";
import { baseTable, originOf } from "../../plan/query.js";
import type { Table } from "../../plan/table.js";
import type { BridgeJoin, ScanJoin, TargetScan } from "../physical.js";
import { bridgeCost, largest, scanCost, type Target } from "./costs.js";
import type { StatisticsCache } from "./estimate.js";

/** A scan holds every key, or for a look-up that repeats, every row: at most this many windows of them. */
export const WINDOWS_HELD = 10;

export function bridgeTarget({ target, columns, originKeys, support, targetKeys }: BridgeJoin): Target {
  const { from, limit } = target.fragment.query;
  const summed = from.kind === "group" || limit !== undefined;
  const gives = !summed ? "rows" : targetKeys.length > 0 ? "groups" : "totals";
  const covered =
    from.kind === "group" &&
    from.input.where.length + from.keys.length === 0 &&
    from.aggregates.every(({ arg }) => !arg);
  return { table: target.table, columns, keys: originKeys, support, gives, covered };
}

/** The tables whose statistics tell how much of the target some keys cover. */
export function bridgeTables({ target, originKeys, originRows }: BridgeJoin): Table[] {
  const origins = originKeys.map((key) => originOf(key.kind === "call" ? key.args[0] : key)?.table);
  return [target.table, ...[...origins, originRows && baseTable(originRows.from)].flatMap((table) => table ?? [])];
}

/**
 * The most keys for which a bridge beats a scan, if that is under `most`. What the same bridge has `spent` on
 * earlier windows counts against it, as a scan would have served those too.
 */
export function breakEven(op: BridgeJoin, most: number, spent: number, stats: StatisticsCache): number | undefined {
  const target = bridgeTarget(op);
  const scan = scanCost(target, stats);
  if (!op.scan || !(spent + bridgeCost(target, most, stats) > scan)) return undefined;
  return largest(most, (keys) => spent + bridgeCost(target, keys, stats) <= scan);
}

/** The join that takes the place of a bridge with so many keys. */
export function asScan(op: BridgeJoin, keys: number, stats: StatisticsCache): ScanJoin {
  const { target, targetKeys } = op.scan as TargetScan;
  const { origin, originRows, originKeys } = op;
  const rows = printCount(stats.statistics(target.table)?.rows ?? 0, "row");
  return {
    ...{ kind: "join", strategy: "fetch", origin, originRows, originKeys, target, targetKeys, nullsMatch: false },
    reason: `reading the ${rows} of "${target.table.name}" costs less than sending ${printCount(keys, "key")}`,
    provides: [...target.provides, ...op.provides.slice(op.target.provides.length)],
  };
}
