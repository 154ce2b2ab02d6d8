import { baseQuery, type ColumnRef, type Expr, type Query, queryOf } from "../../plan/query.js";
import { isImplicitId, storedName, type Table } from "../../plan/table.js";
import { chunkSize, type KeySupport, type ListLimits } from "../../source/capabilities.js";
import { isIndexed, type TableStatistics } from "../../source/statistics.js";
import { estimateRows, type StatisticsCache, valuesOf } from "./estimate.js";

// Costs are in microseconds. Each is NaN if a table's statistics are missing, so that no comparison favours it.

/** A table whose rows are wanted by key. */
export interface Target {
  readonly table: Table;
  readonly columns: readonly ColumnRef[];
  /** The keys where they come from. */
  readonly keys: readonly Expr[];
  readonly support: KeySupport;
  /** What its statements give: each row, one row for each key, or next to nothing. */
  readonly gives: "rows" | "groups" | "totals";
  /** Whether an index on the key answers alone, as it does a count. */
  readonly covered?: boolean;
}

const NARROWING: readonly string[] = ["eq", "gt", "gte", "lt", "lte", "startsWith"];

export function rowsOf(query: Query, stats: StatisticsCache): number {
  return estimateRows(query, stats) ?? Number.NaN;
}

/** As many rows as a query can well have: those that it was seen to give, or else all of its table's. */
export function mostRows(query: Query, stats: StatisticsCache): number {
  const seen = stats.seen(query);
  return seen?.exact ? seen.rows : rowsOf(queryOf(baseQuery(query).from), stats);
}

export function rowCost(table: Table, stats: StatisticsCache): number {
  return stats.statistics(table)?.costs.row ?? Number.NaN;
}

/** Running a query, and taking so many of its rows. */
export function readCost(query: Query, rows: number, stats: StatisticsCache): number {
  const base = baseQuery(query);
  const statistics = base.from.kind === "table" ? stats.statistics(base.from.table) : undefined;
  if (!statistics) return Number.NaN;
  const { statement, seek, scan, row } = statistics.costs;
  const touched = base === query ? rows : Math.max(rows, rowsOf(base, stats));
  const whole = statistics.rows * scan;
  const seeks = base.where.some((condition) => usesIndex(condition, statistics));
  return statement + (seeks ? Math.min(touched * seek, whole) : whole) + rows * row;
}

/** The share of a target's rows that so many keys match. */
export function coverage(
  target: Pick<Target, "table" | "columns" | "keys">,
  keys: number,
  stats: StatisticsCache,
): number {
  return Math.min(1, keys / keyValues(target, stats));
}

export function bridgeCost(target: Target, keys: number, stats: StatisticsCache): number {
  const statistics = stats.statistics(target.table);
  if (!statistics) return Number.NaN;
  const { statement, key, seek, scan, row } = statistics.costs;
  const chunks = chunkCount(target.support.chunk, keys);
  const matched = statistics.rows * coverage(target, keys, stats);
  const seeks = hasIndex(target.columns, stats);
  const given = { rows: matched, groups: Math.min(keys, matched), totals: chunks }[target.gives];
  const finding = seeks
    ? matched * (target.covered ? Math.min(seek, scan / 2) : seek)
    : chunks * statistics.rows * scan;
  return chunks * statement + keys * key + finding + given * row;
}

/** The target's own conditions are taken to keep every row: a scan that a guess made cheap could be ruinous. */
export function scanCost(target: Target, stats: StatisticsCache): number {
  const statistics = stats.statistics(target.table);
  if (!statistics) return Number.NaN;
  const { statement, scan, row } = statistics.costs;
  // Taking totals for each key costs about as much again as passing the rows.
  const passes = target.gives === "totals" ? 2 : 1;
  return statement + statistics.rows * scan * passes + scannedRows(target, stats) * row;
}

/** How many rows a scan brings. Totals are then taken for each key, so that the right ones can be picked. */
export function scannedRows(target: Target, stats: StatisticsCache): number {
  const rows = stats.statistics(target.table)?.rows ?? Number.NaN;
  return target.gives === "rows" ? rows : Math.min(rows, keyValues(target, stats));
}

/** Whether an index can find rows by these columns of one table. */
export function hasIndex(columns: readonly ColumnRef[], stats: StatisticsCache): boolean {
  const statistics = columns[0].column && stats.statistics(columns[0].column.table);
  return statistics !== undefined && isIndexed(statistics, columns.flatMap(storedNames));
}

/** The largest whole number up to `most` that passes a test which all smaller ones pass; -1 if none does. */
export function largest(most: number, passes: (n: number) => boolean): number {
  let [low, high] = [-1, Math.floor(most)];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (passes(middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** A foreign key has about as many values as the id that it points at. */
function keyValues(
  { table, columns, keys }: Pick<Target, "table" | "columns" | "keys">,
  stats: StatisticsCache,
): number {
  const rows = stats.statistics(table)?.rows ?? Number.NaN;
  const values = columns.reduce((all, each, i) => all * (valuesOf(each, stats) ?? valuesOf(keys[i], stats) ?? rows), 1);
  return Math.max(1, Math.min(rows, values));
}

function chunkCount(limits: ListLimits, keys: number): number {
  let [chunks, sent] = [0, 0];
  for (; sent < keys && chunkSize(limits, sent) < limits.maxCount; chunks++) sent += chunkSize(limits, sent);
  return sent < keys ? chunks + Math.max(1, Math.ceil((keys - sent) / limits.maxCount)) : chunks;
}

function usesIndex(condition: Expr, statistics: TableStatistics): boolean {
  const narrows = condition.kind === "list" || (condition.kind === "call" && NARROWING.includes(condition.op));
  return narrows && isIndexed(statistics, condition.args.flatMap(storedNames));
}

function storedNames(expr: Expr): string[] {
  if (expr.kind !== "column" || !expr.column) return [];
  const { column } = expr;
  // A document store knows an id with no stored name as "_id".
  return isImplicitId(column) ? [storedName(column), "_id"] : [storedName(column)];
}
