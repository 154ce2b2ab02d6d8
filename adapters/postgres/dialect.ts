import type { Literal } from "../../src/plan/nodes.js";
import type { Expr } from "../../src/plan/query.js";
import type { Dialect, Writer } from "../../src/source/dialect.js";
import { qualified } from "../../src/sql/compiler/names.js";
import type { AggregateFunction } from "../../src/values/aggregates.js";
import { toText } from "../../src/values/write.js";
import { bareTest, lowerTest, withinFirst } from "./bare-columns.js";
import { column, output, someItem, sortable } from "./columns.js";
import { HIDDEN_EXTREMES } from "./features.js";
import { list } from "./lists.js";
import { quote } from "./names.js";
import { call } from "./operators.js";
import { parameter, rowsOf } from "./sql-text.js";
import { sqlType } from "./values.js";

/** `wide` is for a statement that failed: its integers cannot overflow, and it has no test that a type could refuse. */
export function postgresDialect(defaultSchema: string | undefined, wide: boolean): Dialect {
  return {
    name: "postgres",
    quote,
    placeholder: (position) => `$${position}`,
    table: (table) => qualified(table, defaultSchema).map(quote).join("."),
    literal,
    parameter,
    rows: rowsOf,
    column,
    output,
    sortable,
    call: (expr, writer) => call(expr, writer, wide),
    list: (expr, writer) => list(expr, writer, wide),
    aggregate,
    someItem,
    ...(!wide && { bareTest, lowerTest, withinFirst, hiddenExtremes: HIDDEN_EXTREMES }),
    hashesJoins: true,
    amongGathered: (value, select) => `(${value} = ANY(ARRAY(${select})))`,
    unnest: (array, item) => ({
      table: `unnest(${array}) WITH ORDINALITY items(item, position)`,
      item: column("item", item),
      position: "position",
    }),
    nested: {
      value: (sql) => `${sql}::text`,
      // Unlike json_build_array, a row takes more than 100 values.
      object: (values) => `to_json(ROW(${values.join(", ")}))`,
      array: (select) => `to_json(ARRAY(${select}))`,
    },
  };
}

function literal({ value, type }: Literal, writer: Writer): string {
  if (value !== null) return `${writer.bind(toText(value))}::${sqlType(type, [value])}`;
  return type.kind === "array" || type.kind === "object" ? "NULL" : `NULL::${sqlType(type, [])}`;
}

function aggregate(fn: AggregateFunction, arg: Expr, writer: Writer): string {
  if (fn === "count") return `count(${writer.value(arg)})`;
  if (fn === "sum") return `COALESCE(sum(${writer.value(arg)}), 0)`;
  // Cutting to milliseconds keeps the order, so it can come after an index has given the extreme.
  const moment = arg.kind === "column" && arg.type.kind === "timestamp" ? writer.stored(arg) : undefined;
  if (moment) return column(`${fn}(${moment})`, arg.type);
  const value = writer.sortable(arg);
  switch (arg.type.kind) {
    case "boolean":
      return `bool_${fn === "min" ? "and" : "or"}(${value})`;
    // "POSIX" is "C" by another name. Hex digits sort rightly in any encoding, so `checkFeatures` must not find them.
    case "uuid":
      return `${fn}(${value}::text COLLATE "POSIX")::uuid`;
    case "bytes":
      return `decode(${fn}(encode(${value}, 'hex') COLLATE "POSIX"), 'hex')`;
    case "text":
    case "objectId":
      return `(${fn}(${value}) COLLATE "default")`;
    default:
      return `${fn}(${value})`;
  }
}
