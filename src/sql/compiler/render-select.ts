import { ITEM } from "../../plan/logical.js";
import {
  type Expr,
  type From,
  isSliced,
  keyColumn,
  positionColumn,
  type Query,
  queryOf,
  type UnnestFrom,
} from "../../plan/query.js";
import type { Table } from "../../plan/table.js";
import type { Dialect } from "../../source/dialect.js";
import { itemType } from "../../values/types.js";
import type { ExpressionWriter, Outputs } from "./expression-writer.js";
import { firstRowsTest } from "./first-rows.js";
import { gatheredKeys } from "./index-use.js";
import type { Setting } from "./join-methods.js";
import { Joins } from "./joins.js";
import { chained } from "./nesting.js";
import { groupKey, groupTable } from "./render-group.js";
import { writeSql } from "./write-sql.js";

export function select(
  query: Query,
  outputs: Outputs,
  outer: ExpressionWriter,
  setting: Setting = {},
  groupBy = "",
): string {
  if (query.limitPer) return selectFirstOfEach(query, outputs, outer);
  const { dialect, methods } = outer.rendering;
  const groupings = methods?.groupings(query, setting);
  const joins = new Joins(query, outer, groupings);
  const { writer } = joins;
  const rows = groupings && joins.filtersFirst ? filteredFirst(query, groupings.plain) : query;
  const bound = setting.whole && !groupings ? firstRowsTest(query, joins, outer) : undefined;
  const where = chained("AND", [...conditions(rows, writer, setting), ...(bound ? [bound] : [])]);
  // A plan that is kept for all values must know that only one row is wanted.
  const most = query.limit === 1 ? "1" : query.limit !== undefined && writer.bind(query.limit);
  const limit = most || (query.offset > 0 && dialect.noLimit);
  const clauses = [
    where && `WHERE ${where}`,
    groupBy,
    orderBy(query, writer),
    limit && `LIMIT ${limit}`,
    query.offset === 0 ? "" : `OFFSET ${writer.bind(query.offset)}`,
  ];
  joins.startSelecting();
  const columns = outputs(writer).join(", ") || "1";
  // Last, since a derived table passes on only the columns that were read.
  const whole = rows !== query || (setting.whole === true && query.where.length === 0 && !isSliced(query));
  const from = `FROM ${source(rows.from, writer, outer, whole)} ${writer.alias}${joins.text}`;
  return [`SELECT ${columns}`, from, ...clauses].filter(Boolean).join(" ");
}

function filteredFirst(query: Query, plain: readonly Expr[]): Query {
  const from: From = { kind: "query", row: query.from.row, input: queryOf(query.from, plain) };
  return { ...query, from, where: query.where.filter((condition) => !plain.includes(condition)) };
}

function conditions(query: Query, writer: ExpressionWriter, setting: Setting): string[] {
  const { dialect, methods } = writer.rendering;
  const gathers = methods && dialect.amongGathered && setting.whole;
  const gathered = gathers ? gatheredKeys(query, setting.selected ?? [], methods) : undefined;
  return query.where.map((condition) => {
    if (condition !== gathered) return writer.condition(condition);
    const { query: rows, args, outputs: selected } = gathered;
    const keys = select(rows, (inner) => [inner.value(selected[0])], writer, { selected, whole: true });
    return (dialect as Required<Dialect>).amongGathered(writer.value(args[0]), keys);
  });
}

function selectFirstOfEach(query: Query, outputs: Outputs, outer: ExpressionWriter): string {
  const joins = new Joins(query, outer);
  const { writer } = joins;
  joins.startSelecting();
  const columns = outputs(writer).join(", ") || "1";
  const rank = outer.rendering.dialect.quote("#rank");
  const ranked: Outputs = (inner) => {
    const keys = query.limitPer?.map((key) => groupKey(key, inner)).join(", ");
    return [...passOn(writer, inner), `row_number() OVER (PARTITION BY ${keys} ${orderBy(query, inner)}) AS ${rank}`];
  };
  const rows = select(queryOf(query.from, query.where), ranked, outer);
  return `SELECT ${columns} FROM (${rows}) ${writer.alias}${joins.text} WHERE ${rank} <= ${writer.bind(query.limit)}`;
}

export function orderBy({ order }: Pick<Query, "order">, writer: ExpressionWriter): string {
  const keys = order.map((ordering) => {
    const key = writer.sortable(ordering.by);
    return writer.rendering.dialect.ordering?.(key, ordering, writer) ?? `${key}${ordering.descending ? " DESC" : ""}`;
  });
  return keys.length > 0 ? `ORDER BY ${keys.join(", ")}` : "";
}

function source(from: From, writer: ExpressionWriter, outer: ExpressionWriter, whole: boolean): string {
  switch (from.kind) {
    case "table":
      return table(from.table, outer);
    case "unit":
      return "(SELECT 1)";
    case "query":
      return `(${select(from.input, (inner) => passOn(writer, inner), outer, { whole })})`;
    case "group":
      return groupTable(from, outer, whole);
    case "unnest":
      return `(${unnested(from, outer)})`;
  }
}

export function table(stored: Table, outer: ExpressionWriter): string {
  return stored.query ? `(${writeSql(stored.query, outer)})` : outer.rendering.dialect.table(stored);
}

function passOn(reader: ExpressionWriter, inner: ExpressionWriter): string[] {
  return [...reader.used].map((name) => {
    inner.used.add(name);
    return `${inner.alias}.${name}`;
  });
}

function unnested(from: UnnestFrom, outer: ExpressionWriter): string {
  const { quote, unnest } = outer.rendering.dialect as Required<Dialect>;
  const { table, item, position } = unnest("holders.items", itemType(from.array.type));
  const keys = from.keys.map((_, i) => quote(keyColumn(from, i).name));
  const holders: Outputs = (writer) => [
    ...from.keys.map((key, i) => `${writer.value(key)} AS ${keys[i]}`),
    `${writer.value(from.array)} AS items`,
  ];
  const outputs = [...keys, `${item} AS ${quote(ITEM)}`, `${position} AS ${quote(positionColumn(from.row).name)}`];
  return `SELECT ${outputs.join(", ")} FROM (${select(from.input, holders, outer)}) holders, ${table}`;
}
