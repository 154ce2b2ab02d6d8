import { fingerprint } from "../plan/fingerprint.js";
import { ITEM } from "../plan/logical.js";
import {
  type Aggregate,
  derivedColumn,
  type Expr,
  type From,
  type GroupFrom,
  groupColumns,
  isSliced,
  keyColumn,
  positionColumn,
  type Query,
  type UnnestFrom,
  unsliced,
} from "../plan/query.js";
import { reads } from "../plan/walk.js";
import type { Fragment } from "../source/source.js";
import { itemType } from "../values/types.js";
import type { Dialect } from "./dialect.js";
import { ExpressionWriter, type Rendering } from "./expression-writer.js";
import { Parameters, type SqlStatement } from "./parameters.js";
import { writeSql } from "./write-sql.js";

type Outputs = (writer: ExpressionWriter) => string[];

/** Starts a statement. */
export function renderingFor(dialect: Dialect): Rendering {
  return {
    dialect,
    parameters: new Parameters(),
    select,
    orderBy,
    aggregate: (rows, one, outer) => grouped(rows, [], [one], outer),
  };
}

export function renderFragment({ query, select: outputs }: Fragment, dialect: Dialect): SqlStatement {
  const rendering = renderingFor(dialect);
  const root = new ExpressionWriter(rendering, Number.NaN, undefined);
  const group = wholeGroup(query, outputs);
  const text = group
    ? grouped(group.input, group.keys, group.aggregates, root)
    : select(query, (writer) => outputs.map((output) => writer.output(output)), root);
  return rendering.parameters.finish(text, dialect.placeholder);
}

/** A group whose columns are selected as they stand needs no query around it. */
function wholeGroup(query: Query, outputs: readonly Expr[]): GroupFrom | undefined {
  const { from } = query;
  if (from.kind !== "group" || query.where.length > 0 || query.order.length > 0 || isSliced(query)) return undefined;
  return groupColumns(from).map(fingerprint).join() === outputs.map(fingerprint).join() ? from : undefined;
}

function select(query: Query, outputs: Outputs, outer: ExpressionWriter, groupBy = ""): string {
  if (query.limitPer) return selectFirstOfEach(query, outputs, outer);
  const writer = new ExpressionWriter(outer.rendering, query.from.row, outer);
  const columns = outputs(writer).join(", ") || "1";
  const where = query.where.map((condition) => writer.condition(condition)).join(" AND ");
  const { noLimit } = outer.rendering.dialect;
  const limit = query.limit === undefined ? query.offset > 0 && noLimit : writer.bind(query.limit);
  const clauses = [
    where && `WHERE ${where}`,
    groupBy,
    orderBy(query, writer),
    limit && `LIMIT ${limit}`,
    query.offset === 0 ? "" : `OFFSET ${writer.bind(query.offset)}`,
  ];
  // Last, since a derived table passes on only the columns that were read.
  const from = `FROM ${source(query.from, writer, outer)} ${writer.alias}`;
  return [`SELECT ${columns}`, from, ...clauses].filter(Boolean).join(" ");
}

function selectFirstOfEach(query: Query, outputs: Outputs, outer: ExpressionWriter): string {
  const writer = new ExpressionWriter(outer.rendering, query.from.row, outer);
  const columns = outputs(writer).join(", ") || "1";
  const rank = outer.rendering.dialect.quote("#rank");
  const ranked: Outputs = (inner) => {
    const keys = query.limitPer?.map((key) => groupKey(key, inner)).join(", ");
    return [...passOn(writer, inner), `row_number() OVER (PARTITION BY ${keys} ${orderBy(query, inner)}) AS ${rank}`];
  };
  const rows = select({ from: query.from, where: query.where, order: [], offset: 0, limit: undefined }, ranked, outer);
  return `SELECT ${columns} FROM (${rows}) ${writer.alias} WHERE ${rank} <= ${writer.bind(query.limit)}`;
}

function orderBy({ order }: Pick<Query, "order">, writer: ExpressionWriter): string {
  const keys = order.map((ordering) => {
    const key = writer.sortable(ordering.by);
    return writer.rendering.dialect.ordering?.(key, ordering, writer) ?? `${key}${ordering.descending ? " DESC" : ""}`;
  });
  return keys.length > 0 ? `ORDER BY ${keys.join(", ")}` : "";
}

function groupKey(key: Expr, writer: ExpressionWriter): string {
  const value = writer.value(key);
  return writer.rendering.dialect.grouping?.(value, key.type) ?? value;
}

function source(from: From, writer: ExpressionWriter, outer: ExpressionWriter): string {
  switch (from.kind) {
    case "table":
      return from.table.query ? `(${writeSql(from.table.query, outer)})` : outer.rendering.dialect.table(from.table);
    case "unit":
      return "(SELECT 1)";
    case "query":
      return `(${select(from.input, (inner) => passOn(writer, inner), outer)})`;
    case "group":
      return `(${grouped(
        from.input,
        from.keys,
        from.aggregates,
        outer,
        groupColumns(from).map(({ name }) => name),
      )})`;
    case "unnest":
      return `(${unnested(from, outer)})`;
  }
}

function passOn(reader: ExpressionWriter, inner: ExpressionWriter): string[] {
  return [...reader.used].map((name) => {
    inner.used.add(name);
    return `${inner.alias}.${name}`;
  });
}

function grouped(
  input: Query,
  keys: readonly Expr[],
  aggregates: readonly Aggregate[],
  outer: ExpressionWriter,
  names?: readonly string[],
): string {
  const { dialect } = outer.rendering;
  const rows = { ...unsliced(input), order: [] };
  const { row } = rows.from;
  const name = (columns: string[]): string[] =>
    names ? columns.map((sql, i) => `${sql} AS ${dialect.quote(names[i])}`) : columns;
  const take = (writer: ExpressionWriter, args: readonly (Expr | undefined)[]): string[] =>
    aggregates.map(({ fn }, i) => (args[i] ? dialect.aggregate(fn, args[i], writer) : "count(*)"));
  const groupBy = keys.length > 0 ? `GROUP BY ${keys.map((_, i) => i + 1).join(", ")}` : "";
  const args = aggregates.map(({ arg }) => arg);
  if (keys.length + aggregates.length === 0) return "SELECT 1";
  if (args.every((arg) => !arg || reads(arg, row))) {
    return select(
      rows,
      (writer) => name([...keys.map((key) => groupKey(key, writer)), ...take(writer, args)]),
      outer,
      groupBy,
    );
  }
  // SQL gives an aggregate of outer columns alone to the outer query, so they become columns of these rows first.
  const inputs = [...keys, ...args];
  const columns = inputs.map((expr, i) => expr && derivedColumn(row, `#${i}`, expr));
  const values = select(
    rows,
    (writer) => inputs.flatMap((expr, i) => (expr ? `${writer.value(expr)} AS ${dialect.quote(`#${i}`)}` : [])),
    outer,
  );
  const writer = new ExpressionWriter(outer.rendering, row, outer);
  const outputs = [
    ...keys.map((_, i) => groupKey(columns[i] as Expr, writer)),
    ...take(writer, columns.slice(keys.length)),
  ];
  return `SELECT ${name(outputs).join(", ")} FROM (${values}) ${writer.alias} ${groupBy}`.trimEnd();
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
