import type { Query } from "../../plan/query.js";
import { ExpressionWriter } from "./expression-writer.js";
import { mayBound } from "./index-use.js";
import type { Joins } from "./joins.js";

/**
 * A condition that lets an index find a query's first rows, where its exact order hides the column. The index gives
 * some rows that pass, as many as are wanted. None of the first rows comes after the last of those.
 */
export function firstRowsTest(query: Query, joins: Joins, outer: ExpressionWriter): string | undefined {
  const { rendering } = outer;
  const { dialect, methods } = rendering;
  const { from, where, order, offset, limit = 0 } = query;
  if (!dialect.withinFirst || from.kind !== "table" || !methods || !mayBound(query, methods)) return undefined;
  const [{ by, descending }] = order;
  const inner = new ExpressionWriter(rendering, from.row, outer);
  const bare = inner.stored(by) as string;
  const test = dialect.withinFirst(bare, order[0], (form) => {
    const conditions = [...where.map((condition) => inner.condition(condition)), `${bare} IS NOT NULL`];
    const found =
      `SELECT ${bare} AS k FROM ${dialect.table(from.table)} ${inner.alias} WHERE ${conditions.join(" AND ")} ` +
      `ORDER BY 1${descending ? " DESC" : ""} LIMIT ${inner.bind(offset + limit)}`;
    const last = `(SELECT ${descending ? "min" : "max"}(${form("k")}) AS k FROM (${found}) leaders)`;
    return dialect.boundsByJoin ? `${joins.joinSingle(last)}.k` : last;
  });
  if (!test) return undefined;
  methods.say(from.table, "has its first rows bounded through an index, and only those sorted");
  return by.nullable ? `(${test} OR ${bare} IS NULL)` : test;
}
