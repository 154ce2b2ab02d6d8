import { printCount } from "../plan/print.js";
import type { Expr, Query, TableFrom } from "../plan/query.js";
import { conjuncts, subqueriesIn } from "../plan/rewrite.js";
import { type Column, isImplicitId, storedName } from "../plan/table.js";
import { freeColumns, inputExpressions, ownExpressions, reads, someNode, unconverted } from "../plan/walk.js";
import type { Fragment } from "../source/source.js";
import { type Estimates, LARGE_TABLE, type TableStatistics } from "../source/statistics.js";
import { isNumeric } from "../values/types.js";

// Finds the tables that a statement scans for want of an index. Where an index might serve, it says nothing.

/** With fewer different values than these, an equality keeps too many rows for an index to repay. */
const FEWEST_VALUES = 10;

type Statistics = Estimates["statistics"];

/** A sentence for each large table that a fragment scans, with the index that would spare it. */
export function missingIndexes({ query, select }: Fragment, statistics: Statistics): string[] {
  return [...new Set(queriesIn(query, select).flatMap((each) => missingIndex(each, statistics) ?? []))];
}

function queriesIn(query: Query, outputs: readonly Expr[]): Query[] {
  const { from } = query;
  const subqueries = [...ownExpressions(query), ...outputs].flatMap(subqueriesIn);
  return [
    ...("input" in from ? queriesIn(from.input, inputExpressions(from)) : [query]),
    ...subqueries.flatMap((subquery) => queriesIn(subquery.query, subquery.outputs)),
  ];
}

function missingIndex(query: Query, statisticsOf: Statistics): string | undefined {
  const { from } = query;
  if (from.kind !== "table") return undefined;
  const statistics = statisticsOf(from.table);
  if (!statistics?.otherIndexes || statistics.rows < LARGE_TABLE) return undefined;
  const leading = [...statistics.indexes.map(([first]) => first), ...statistics.otherIndexes];
  const isIndexed = (column: Column): boolean => leading.includes(storedName(column));
  const where = query.where.flatMap(conjuncts);
  if (where.some((condition) => mayUseIndex(condition, from, isIndexed))) return undefined;

  const equal = where.flatMap((condition) => equated(condition, from));
  const narrows = equal.some((column) => isSelective(column, statistics));
  const next = (query.limit === undefined ? undefined : orderedBy(query, from)) ?? bounded(where, from);
  if (!narrows && (!next || isIndexed(next))) return undefined;
  const columns = [...new Set([...equal, ...(next && !from.table.id.includes(next) ? [next] : [])])];
  if (columns.length === 0 || columns.some(isImplicitId)) return undefined;
  const names = columns.map((column) => `"${storedName(column)}"`).join(", ");
  const size = printCount(statistics.rows, "row");
  return `"${from.table.name}" is scanned, and has about ${size}; an index on (${names}) would help`;
}

/** Statistics do not list the indexes on expressions, which users' SQL or `lower()` may use. */
function mayUseIndex(condition: Expr, from: TableFrom, isIndexed: (column: Column) => boolean): boolean {
  if (someNode(condition, (node) => node.kind === "sql" || (node.kind === "call" && node.op === "lower"))) return true;
  if (condition.kind === "call" && (condition.op === "ne" || condition.op === "not")) return false;
  // The server may start from a subquery's rows, and find these by the columns that tie them.
  return freeColumns(condition).some(({ row, column }) => row === from.row && column && isIndexed(column));
}

function ownColumn(expr: Expr, from: TableFrom): Column | undefined {
  const bare = unconverted(expr);
  return bare.kind === "column" && bare.row === from.row && bare.type.kind !== "array" ? bare.column : undefined;
}

/** The columns that a condition holds to values which are known before the row is read. */
function equated(condition: Expr, from: TableFrom): Column[] {
  if (condition.kind === "list" || (condition.kind === "subquery" && condition.mode === "in"))
    return condition.args.flatMap((arg) => ownColumn(arg, from) ?? []);
  return condition.kind === "call" && condition.op === "eq" ? compared(condition.args, from) : [];
}

function compared(args: readonly Expr[], from: TableFrom): Column[] {
  return args.flatMap((arg, i) => (reads(args[1 - i], from.row) ? [] : (ownColumn(arg, from) ?? [])));
}

function isSelective(column: Column, { distinct }: TableStatistics): boolean {
  return column.type.kind !== "boolean" && (distinct?.get(storedName(column)) ?? FEWEST_VALUES) >= FEWEST_VALUES;
}

/** Whether an index orders text as the engine does depends on its collation. */
function isOrdered({ type }: Column): boolean {
  return isNumeric(type) || type.kind === "timestamp" || type.kind === "date";
}

function orderedBy({ order }: Query, from: TableFrom): Column | undefined {
  const column = order.length > 0 ? ownColumn(order[0].by, from) : undefined;
  return column && isOrdered(column) ? column : undefined;
}

/** A column with both a lower and an upper bound. One alone often keeps most rows. */
function bounded(where: readonly Expr[], from: TableFrom): Column | undefined {
  const [lower, upper] = ["gt", "lt"].map((op) =>
    where.flatMap((each) => (each.kind === "call" && each.op.startsWith(op) ? compared(each.args, from) : [])),
  );
  return lower.find((column) => upper.includes(column) && isOrdered(column));
}
