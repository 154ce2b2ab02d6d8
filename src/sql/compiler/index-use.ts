import { sqlOf } from "../../plan/find-sql.js";
import type { OrderingOf } from "../../plan/nodes.js";
import {
  baseTable,
  type ColumnRef,
  type Expr,
  isSliced,
  type Query,
  queryOf,
  type Subquery,
  unsliced,
} from "../../plan/query.js";
import { notNull, subqueriesIn } from "../../plan/rewrite.js";
import { storedName } from "../../plan/table.js";
import { freeColumns, outerColumns } from "../../plan/walk.js";
import type { StoredTypeOf } from "../../source/dialect.js";
import { LARGE_TABLE } from "../../source/statistics.js";
import { isIntegerId } from "../capabilities.js";
import type { JoinMethods } from "./join-methods.js";
import { bareName, isServed, readsIndexed } from "./relations.js";

// Finds where a statement can be written so that an index serves it better.

/** With fewer different keys than these, a server may scan a table although it has an index. */
const MANY_KEYS = 1000;

/**
 * The condition of `query` whose keys are gathered first and then looked up in an index together. If the server
 * reached the rows in any other way, it would search all the keys for each row, so no other may be open to it.
 */
export function gatheredKeys(query: Query, selected: readonly Expr[], methods: JoinMethods): Subquery | undefined {
  const { estimates } = methods;
  const { from, where } = query;
  if (from.kind !== "table" || isSliced(query)) return undefined;
  const [keys, ...more] = where.flatMap(subqueriesIn);
  if (keys?.mode !== "in" || more.length > 0 || !where.includes(keys) || keys.args.length > 1) return undefined;
  if (outerColumns(query).length > 0 || outerColumns(keys.query, keys.outputs).length > 0) return undefined;
  const origin = baseTable(keys.query.from);
  const [target, source] = [from.table, origin].map((table) => table && estimates.statistics(table));
  if (!target || !source || target.spills || target.rows < LARGE_TABLE) return undefined;
  const name = keys.args[0].type.kind === "array" ? undefined : bareName(keys.args[0], target);
  if (name === undefined || !isServed(keys.args, target) || bareName(keys.outputs[0], source) === undefined)
    return undefined;
  const others = where.filter((condition) => condition !== keys);
  const hasOtherWay =
    (target.distinct?.get(name) ?? MANY_KEYS) < MANY_KEYS ||
    others.some((condition) => readsIndexed(condition, from.row, target)) ||
    sqlOf(queryOf(from, others)).length > 0 ||
    // The server expects few rows of such a lookup, and could then scan a query table for each.
    sqlOf({ ...query, where: [] }, selected).length > 0;
  if (hasOtherWay) return undefined;
  const candidates = others.length > 0 ? estimates.rows(queryOf(from, others)) : target.rows;
  if (candidates === undefined) return undefined;
  const isFewer = source.rows <= candidates || (estimates.rows(keys.query) ?? source.rows) <= candidates;
  if (!isFewer) return undefined;
  methods.say(from.table, `is read through its index on "${name}", for all the keys at once`);
  return keys;
}

/** Whether a query wants few rows of many, first by a column that follows its conditions' columns in an index. */
export function mayBound(query: Query, { estimates }: JoinMethods): boolean {
  const { from, where, order, offset, limit } = query;
  const by = order[0]?.by;
  if (limit === undefined || from.kind !== "table" || by?.kind !== "column" || !by.column) return false;
  if (isIntegerId(by)) return false;
  // The conditions are written twice.
  if (where.flatMap(subqueriesIn).length + outerColumns(query).length + sqlOf(query).length > 0) return false;
  const statistics = estimates.statistics(from.table);
  if (!statistics || statistics.rows < Math.max(LARGE_TABLE, 10 * (offset + limit))) return false;
  const name = storedName(by.column);
  const tested = where.flatMap(freeColumns).flatMap(({ column }) => (column ? storedName(column) : []));
  return statistics.indexes.some((index) => index.find((part) => part === name || !tested.includes(part)) === name);
}

/** The one row that has the `min` or `max` of these, if an index finds it but would not serve the aggregate. */
export function extremeRow(
  rows: Query,
  { by, descending }: OrderingOf<ColumnRef>,
  methods: JoinMethods,
): Query | undefined {
  if (by.row !== rows.from.row || outerColumns(rows).length > 0) return undefined;
  const order = [{ by: { ...by, nullable: false }, descending }];
  // An exact test, since a stored value that does not fit may read as null.
  const first = { ...rows, where: [...rows.where, ...notNull([{ ...by, nullable: true }])], order, limit: 1 };
  return isIntegerId(by) || mayBound(first, methods) ? unsliced(first) : undefined;
}

export function storedTypesIn({ estimates }: JoinMethods): StoredTypeOf {
  return (expr, indexed = true) => {
    if (expr.kind !== "column" || !expr.column || expr.means) return undefined;
    const name = storedName(expr.column);
    const statistics = estimates.statistics(expr.column.table);
    const serves = !indexed || statistics?.indexes.some((index) => index.includes(name));
    return serves ? statistics?.converted?.get(name) : undefined;
  };
}
