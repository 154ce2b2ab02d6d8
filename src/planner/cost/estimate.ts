import { type Expr, type From, originOf, type Query } from "../../plan/query.js";
import { type Column, storedName, type Table } from "../../plan/table.js";
import { reads, unconverted } from "../../plan/walk.js";
import type { Estimates, TableStatistics } from "../../source/statistics.js";

/** What has been learnt of the stores. */
export interface StatisticsCache {
  statistics(table: Table): TableStatistics | undefined;
  /** How many rows this very query gave lately. */
  seen(query: Query): Count | undefined;
}

export interface Count {
  readonly rows: number;
  /** Otherwise it has at least so many. */
  readonly exact: boolean;
}

/** The same statistics, if one query had so many rows. */
export function assuming(stats: StatisticsCache, query: Query, count: Count): StatisticsCache {
  return { statistics: stats.statistics, seen: (asked) => (asked === query ? count : stats.seen(asked)) };
}

// With nothing else to go by, these are the shares of rows that pass.
const EQUAL = 0.1;
const OTHER = 1 / 3;

export function estimatesFrom(stats: StatisticsCache): Estimates {
  return { statistics: stats.statistics, rows: (query) => estimateRows(query, stats) };
}

/** Undefined if a table's size is not known. Conditions are taken to be independent. */
export function estimateRows(query: Query, stats: StatisticsCache): number | undefined {
  const seen = stats.seen(query);
  if (seen?.exact) return seen.rows;
  const all = rowsOf(query.from, stats);
  if (all === undefined) return undefined;
  const passing = query.where.reduce((rows, condition) => rows * share(condition, query.from.row, stats), all);
  return Math.min(Math.max(seen?.rows ?? 0, passing - query.offset), query.limit ?? Number.POSITIVE_INFINITY);
}

function distinctValues(column: Column, stats: StatisticsCache): number | undefined {
  const { table } = column;
  const statistics = stats.statistics(table);
  if (!statistics) return undefined;
  if (column.unique || (table.id.length === 1 && table.id[0] === column)) return statistics.rows;
  return statistics.distinct?.get(storedName(column)) ?? (column.type.kind === "boolean" ? 2 : undefined);
}

function rowsOf(from: From, stats: StatisticsCache): number | undefined {
  if (from.kind === "table") return stats.statistics(from.table)?.rows;
  if (from.kind === "unit" || (from.kind === "group" && from.keys.length === 0)) return 1;
  const input = estimateRows(from.input, stats);
  if (input === undefined || from.kind !== "group") return input;
  const groups = from.keys.reduce((product, key) => product * (valuesOf(key, stats) ?? input), 1);
  return Math.min(input, groups);
}

/** How many different values an expression has, if it is a column of which that is known. */
export function valuesOf(expr: Expr, stats: StatisticsCache): number | undefined {
  const column = originOf(unconverted(expr));
  return column && distinctValues(column, stats);
}

function share(condition: Expr, row: number, stats: StatisticsCache): number {
  const matching = (key: Expr, keys: number, others?: Expr): number => {
    // A foreign key has about as many values as the id that it points at.
    const values = valuesOf(key, stats) ?? (others && valuesOf(others, stats));
    return Math.min(1, keys * (values === undefined ? EQUAL : 1 / Math.max(1, values)));
  };
  switch (condition.kind) {
    case "literal":
      return condition.value === true ? 1 : 0;
    case "column":
      return matching(condition, 1);
    case "list":
    case "listParam":
      return matching(condition.args[0], condition.values.length as number);
    case "subquery": {
      const keys = condition.mode === "in" ? estimateRows(condition.query, stats) : undefined;
      return keys === undefined ? 1 / 2 : matching(condition.args[0], keys, condition.outputs[0]);
    }
    case "call": {
      const { op, args } = condition;
      const shares = (): number[] => args.map((arg) => share(arg, row, stats));
      if (op === "and") return shares().reduce((a, b) => a * b, 1);
      if (op === "or") return 1 - shares().reduce((none, one) => none * (1 - one), 1);
      if (op === "not") return 1 - shares()[0];
      if (op === "isNull") return EQUAL;
      if (op !== "eq" && op !== "same" && op !== "ne" && op !== "has") return OTHER;
      const [own, other] = reads(args[0], row) ? args : args.toReversed();
      return op === "ne" ? 1 - matching(own, 1) : matching(own, 1, other);
    }
    default:
      return OTHER;
  }
}
