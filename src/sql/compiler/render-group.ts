import {
  type Aggregate,
  derivedColumn,
  type Expr,
  type GroupFrom,
  groupColumns,
  type Query,
  unsliced,
} from "../../plan/query.js";
import { reads } from "../../plan/walk.js";
import { soleExtreme } from "../capabilities.js";
import { ExpressionWriter } from "./expression-writer.js";
import { extremeRow } from "./index-use.js";

export function groupTable(from: GroupFrom, outer: ExpressionWriter, whole: boolean): string {
  const names = groupColumns(from).map(({ name }) => name);
  return `(${grouped(from.input, from.keys, from.aggregates, outer, whole, names)})`;
}

export function groupKey(key: Expr, writer: ExpressionWriter): string {
  const value = writer.value(key);
  return writer.rendering.dialect.grouping?.(value, key.type) ?? value;
}

export function grouped(
  input: Query,
  keys: readonly Expr[],
  aggregates: readonly Aggregate[],
  outer: ExpressionWriter,
  whole: boolean,
  names?: readonly string[],
): string {
  const { dialect, methods, select } = outer.rendering;
  const all = { ...unsliced(input), order: [] };
  const extreme = soleExtreme(keys, aggregates);
  const isHidden = methods && extreme && dialect.hiddenExtremes?.includes(extreme.by.type.kind);
  const first = isHidden ? extremeRow(all, extreme, methods) : undefined;
  const rows = first ? { ...first, order: [] } : all;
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
      {
        selected: [...keys, ...args.flatMap((arg) => arg ?? [])],
        whole: first !== undefined || (whole && !picksOnly(keys, aggregates)),
      },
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

/** A server may find a least or greatest value from the end of an index, without reading all the rows. */
function picksOnly(keys: readonly Expr[], aggregates: readonly Aggregate[]): boolean {
  return (
    keys.length === 0 && aggregates.every(({ fn, arg }) => (fn === "min" || fn === "max") && arg?.kind === "column")
  );
}
