import { type Call, literal } from "../../src/plan/nodes.js";
import type { Expr } from "../../src/plan/query.js";
import type { Dialect, Writer } from "../../src/source/dialect.js";
import { doubleQuoted } from "../../src/sql/compiler/names.js";
import type { AggregateFunction } from "../../src/values/aggregates.js";
import { zeroOf } from "../../src/values/numbers.js";
import { isComparison } from "../../src/values/operators.js";
import { isNumeric } from "../../src/values/types.js";
import { column, items, someItem, sortable } from "./columns.js";
import {
  among,
  cellRows,
  comparison,
  HIDDEN_ORDERS,
  list,
  lowerTest,
  widerPrefix,
  withinFirst,
} from "./comparisons.js";
import { invoke, NATIVE } from "./functions.js";
import { canonical, toCell } from "./values.js";

export const dialect: Dialect = {
  name: "sqlite",
  quote: doubleQuoted,
  placeholder: () => "?",
  table: ({ schema, name }) => (schema === undefined ? [name] : [schema, name]).map(doubleQuoted).join("."),
  literal: ({ value, type }, writer) => (value === null ? "NULL" : writer.bind(canonical(value, type))),
  parameter: ({ value, type }, writer) => writer.bind(toCell(value, type)),
  rows: (columns, writer) =>
    cellRows(
      columns.map(({ type, values }) => values.map((value) => toCell(value, type))),
      writer,
      columns.map(({ name }) => name),
    ),
  column,
  exposed: (name, type) => (type.kind === "timestamp" || type.kind === "date" ? column(name, type) : undefined),
  output: (name) => name,
  sortable,
  call,
  list,
  aggregate,
  someItem,
  within: ({ args, outputs }, rows, writer) =>
    among(
      args,
      rows((inner) => outputs.map((output) => inner.value(output))),
      writer,
    ),
  ordering: (key, { by, descending }) =>
    `${key}${descending ? " DESC" : ""}${!by.nullable ? "" : descending ? " NULLS FIRST" : " NULLS LAST"}`,
  // An index serves only if neither side's affinity would convert the other.
  probe: (key) => `+${key}`,
  // The planner takes any json_each to have 25 rows, which it would sooner scan.
  padding: ", json_each('[0]')",
  withinFirst,
  lowerTest,
  hiddenExtremes: HIDDEN_ORDERS,
  noLimit: "-1",
  unnest: items,
  nested: {
    value: (sql) => `setwise_pack(${sql})`,
    object: (values) => `json_array(${values.join(", ")})`,
    array: (select) => `(WITH "#rows"(item) AS (${select}) SELECT json_group_array(item) FROM "#rows")`,
  },
};

function call(expr: Call<Expr>, writer: Writer): string | undefined {
  const { op, args, type } = expr;
  if (isComparison(op)) return comparison(op, expr, writer);
  if (op === "has") {
    const wanted = writer.value(args[1]);
    const found = someItem(args[0], (item) => `${item} = ${wanted}`, writer);
    return args[1].nullable ? `(CASE WHEN ${wanted} IS NOT NULL THEN ${found} END)` : found;
  }
  // An index, or a partial index's own condition, matches only the bare column. A JSON null is no SQL null.
  const test = op === "not" ? args[0] : expr;
  if (
    test.kind === "call" &&
    test.op === "isNull" &&
    test.args[0].kind === "column" &&
    test.args[0].type.kind !== "json"
  )
    return `(${operand(test.args[0], writer)} IS ${op === "not" ? "NOT " : ""}NULL)`;
  if (NATIVE.includes(op)) return undefined;
  // Both kinds of integer have one form, and the bare column keeps its index.
  if (op === "widen" && type.kind === "bigint") return writer.value(args[0]);
  const exact = invoke(op, [...args.map((arg) => arg.type), type], ...args.map((arg) => operand(arg, writer)));
  const wider = op === "startsWith" && widerPrefix(args, writer);
  return wider ? `(${wider} AND ${exact})` : exact;
}

function aggregate(fn: AggregateFunction, arg: Expr, writer: Writer): string {
  if (fn === "count") return `count(${writer.value(arg)})`;
  if (!isNumeric(arg.type)) return `(${fn}(${writer.sortable(arg)}) COLLATE BINARY)`;
  const result = invoke(fn, [arg.type], operand(arg, writer));
  return fn === "sum" ? `COALESCE(${result}, ${writer.value(literal(zeroOf(arg.type), arg.type))})` : result;
}

/** The functions read stored forms too. */
function operand(arg: Expr, writer: Writer): string {
  return writer.stored(arg) ?? writer.value(arg);
}
