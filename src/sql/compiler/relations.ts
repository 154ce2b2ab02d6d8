import { equijoinsOf } from "../../optimizer/correlation.js";
import { fingerprint, queryFingerprint } from "../../plan/fingerprint.js";
import { isAggregate } from "../../plan/nodes.js";
import {
  type ColumnRef,
  type Expr,
  isSliced,
  type Query,
  queryOf,
  type Subquery,
  type TableFrom,
} from "../../plan/query.js";
import { storedName } from "../../plan/table.js";
import { freeColumns, readsOnly, unconverted } from "../../plan/walk.js";
import { isIndexed, type TableStatistics } from "../../source/statistics.js";

// Recognises the subqueries that a join can stand for.

/** A subquery's rows of one table, and what ties them to the row outside. */
export interface Relation {
  readonly from: TableFrom;
  /** Expressions on the table's own rows, each of which must equal one of `outerKeys`. */
  readonly keys: readonly Expr[];
  readonly outerKeys: readonly Expr[];
  /** The other conditions. */
  readonly where: readonly Expr[];
}

/** For the value or the existence of a row whose whole id is given. Its keys are the id's columns. */
export function toOne({ mode, query }: Subquery): Relation | undefined {
  const { from } = query;
  if (mode !== "first" && mode !== "exists") return undefined;
  if (from.kind !== "table" || query.offset > 0 || query.limit === 0) return undefined;
  const { id } = from.table;
  const idOf = (key: Expr): number => (key.kind === "column" && key.column ? id.indexOf(key.column) : -1);
  const found = relationOf(query, from, (key) => idOf(key) >= 0);
  return id.length > 0 && new Set(found.keys.map(idOf)).size === id.length ? found : undefined;
}

/** For an aggregate that depends on `row` only through equal columns, so that all rows can share one grouping. */
export function toMany({ mode, query, outputs }: Subquery, row: number): Relation | undefined {
  const { from } = query;
  if (!isAggregate(mode) || from.kind !== "table" || from.table.query || isSliced(query)) return undefined;
  const isColumn = (key: Expr): boolean => unconverted(key).kind === "column";
  const found = relationOf(query, from, (key, outer) => isColumn(key) && isColumn(outer) && readsOnly(outer, row));
  const isClosed = [...found.where, ...outputs].every((expr) => readsOnly(expr, from.row));
  return found.keys.length > 0 && isClosed ? found : undefined;
}

function relationOf(query: Query, from: TableFrom, isKey: (key: Expr, outer: Expr) => boolean): Relation {
  const equijoins = equijoinsOf(query).filter(({ inner, outer }) => isKey(inner, outer));
  const conditions = equijoins.map(({ condition }) => condition);
  const where = query.where.filter((condition) => !conditions.includes(condition));
  return { from, keys: equijoins.map(({ inner }) => inner), outerKeys: equijoins.map(({ outer }) => outer), where };
}

/** Text that is equal for relations from `toOne` that give the same row. Its keys alone do so at any depth. */
export function rowFingerprint({ from, keys, outerKeys, where }: Relation): string {
  const pairs = keys.map((key, i) => `${fingerprint({ ...(key as ColumnRef), row: 0 })}=${fingerprint(outerKeys[i])}`);
  return `${queryFingerprint(queryOf({ ...from, row: where.length > 0 ? from.row : 0 }, where))} ${pairs}`;
}

/** Whether an expression is sure to be null where an outer join found no `row`. */
export function isNullWithout(expr: Expr, row: number): boolean {
  if (expr.kind === "column") return expr.row === row;
  const relation = expr.kind === "subquery" && expr.mode === "first" ? toOne(expr) : undefined;
  return relation?.outerKeys.some((key) => isNullWithout(key, row)) === true;
}

/** The stored name of a key's column, if the key is matched as it is stored. */
export function bareName(key: Expr, statistics: TableStatistics): string | undefined {
  const bare = key.kind === "call" && key.op === "widen" && key.type.kind === "bigint" ? key.args[0] : key;
  const name = bare.kind === "column" && bare.column && !bare.means ? storedName(bare.column) : undefined;
  return name !== undefined && statistics.converted?.has(name) ? undefined : name;
}

/** Whether an index finds the rows for given values of these keys. */
export function isServed(keys: readonly Expr[], statistics: TableStatistics): boolean {
  return isIndexed(
    statistics,
    keys.flatMap((key) => bareName(key, statistics) ?? []),
  );
}

/** Whether an expression reads a column of `row` with which some index starts. */
export function readsIndexed(expr: Expr, row: number, statistics: TableStatistics): boolean {
  const names = freeColumns(expr).flatMap((ref) => (ref.row === row && ref.column ? storedName(ref.column) : []));
  return isIndexed(statistics, names);
}
