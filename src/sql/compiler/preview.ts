import type { Expr } from "../../plan/query.js";
import type { SqlNode } from "../../plan/sql.js";
import type { Dialect } from "../../source/dialect.js";
import { ARITHMETIC_SIGNS, isComparison } from "../../values/operators.js";
import { toText } from "../../values/write.js";
import { doubleQuoted as quote } from "./names.js";
import { renderSql } from "./render-sql.js";

const SIGNS: Readonly<Record<string, string>> = { ...ARITHMETIC_SIGNS, concat: "||" };
const STANDARD: readonly string[] = ["and", "or", "not", "isNull", "same", "coalesce", "when", "div"];

/** SQL with its values written in, for people to read. Nothing ever runs it. */
export function previewSql(node: SqlNode<Expr>, dialect: Dialect = READABLE): string {
  const { text, values } = renderSql(node, { ...dialect, placeholder: (position) => `\0${position - 1}\0` }, 0);
  return text
    .split("\0")
    .map((part, i) => (i % 2 === 0 ? part : constant(values[Number(part)])))
    .join("");
}

function constant(value: unknown): string {
  if (value === null || typeof value === "boolean") return String(value).toUpperCase();
  return typeof value === "number" || typeof value === "bigint"
    ? String(value)
    : `'${toText(value).replaceAll("'", "''")}'`;
}

/** Plain SQL, without the casts and collations that make a real store exact. */
const READABLE: Dialect = {
  name: "standard SQL",
  quote,
  placeholder: () => "?",
  table: ({ name, schema }) => [...(schema === undefined ? [] : [schema]), ...name.split(".")].map(quote).join("."),
  literal: ({ value }, writer) => writer.bind(value),
  parameter: ({ value }, writer) => writer.bind(value),
  rows: (columns, writer) =>
    `VALUES ${columns[0].values.map((_, i) => `(${columns.map(({ values }) => writer.bind(values[i])).join(", ")})`).join(", ")}`,
  column: (name) => name,
  output: (name) => name,
  sortable: (expr, _, writer) => writer.value(expr),
  call({ op, args }, writer) {
    if (isComparison(op) || STANDARD.includes(op)) return undefined;
    const values = args.map((arg) => writer.value(arg));
    if (op === "widen") return values[0];
    return op in SIGNS ? `(${values.join(` ${SIGNS[op]} `)})` : `${op}(${values.join(", ")})`;
  },
  list: ({ args, values }, writer) =>
    `(${args.map((arg) => writer.value(arg)).join(", ")} IN (${values.map((value) => writer.bind(value)).join(", ")}))`,
  aggregate: (fn, arg, writer) => `${fn}(${writer.value(arg)})`,
  someItem: (array, test, writer) =>
    `(EXISTS (SELECT 1 FROM unnest(${writer.value(array)}) item WHERE ${test("item")}))`,
  unnest: (array) => ({
    table: `unnest(${array}) WITH ORDINALITY items(item, position)`,
    item: "item",
    position: "position",
  }),
  nested: {
    value: (sql) => sql,
    object: (values) => `ROW(${values.join(", ")})`,
    array: (select) => `ARRAY(${select})`,
  },
};
