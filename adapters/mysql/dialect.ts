import { SetwiseError } from "../../src/errors.js";
import type { Expr, Ordering } from "../../src/plan/query.js";
import type { Dialect, ValuesColumn, Writer } from "../../src/source/dialect.js";
import { qualified } from "../../src/sql/compiler/names.js";
import { isComparison } from "../../src/values/operators.js";
import { isExact, type Type } from "../../src/values/types.js";
import { show } from "../../src/values/write.js";
import { HIDDEN_EXTREMES } from "./capabilities.js";
import { column, EXACT_COLLATION, literal, output, parameter, STORED_SCALE } from "./columns.js";
import { comparison, list, within, withinFirst } from "./comparisons.js";
import { sortedWhole } from "./guards.js";
import { aggregate, call } from "./operators.js";
import { decimalOf, MAX_DIGITS, toParameter } from "./values.js";

/** Without `indexed`, no column is compared by its own collation, which the server refuses for some pairs. */
export function mysqlDialect(indexed: boolean): Dialect {
  return {
    name: "mysql",
    quote,
    placeholder: () => "?",
    table: (table) => qualified(table).map(quote).join("."),
    literal,
    parameter,
    rows,
    column,
    output,
    sortable,
    call: (expr, writer) =>
      isComparison(expr.op) ? comparison(expr.op, expr.args, writer, indexed) : call(expr, writer),
    list: (expr, writer) => list(expr, writer, indexed),
    within: (expr, select, writer) => within(expr, select, writer, indexed),
    aggregate,
    ordering,
    grouping: sortedWhole,
    probe,
    reordersSemiJoins: true,
    withinFirst,
    hiddenExtremes: HIDDEN_EXTREMES,
    boundsByJoin: true,
    noLimit: "18446744073709551615",
  };
}

export function quote(name: string): string {
  // MySQL would put "?" in the character's place, and so make or read another column.
  if (/[\u{10000}-\u{10ffff}]/u.test(name))
    throw new SetwiseError("unsupported", `MySQL takes no character past U+FFFF in a name, as in ${show(name)}.`);
  return `\`${name.replaceAll("`", "``")}\``;
}

function sortable(expr: Expr, storeOrder: boolean, writer: Writer): string {
  if (!storeOrder || expr.type.kind !== "text") return writer.value(expr);
  return expr.kind === "literal" ? parameter(expr, writer) : (writer.stored(expr) ?? writer.value(expr));
}

/** The server builds no index on long text or bytes. */
function probe(key: string, type: Type): string {
  return isExact(type) || type.kind in HOLDERS ? key : `CRC32(${key})`;
}

/** The server puts nulls first, and has no NULLS LAST. */
function ordering(key: string, { by, descending }: Ordering): string {
  const terms = [
    ...(by.nullable ? [`${key} IS NULL`] : []),
    "storeOrder" in by && by.storeOrder ? key : sortedWhole(key, by.type),
  ];
  return terms.map((term) => (descending ? `${term} DESC` : term)).join(", ");
}

function rows(columns: readonly ValuesColumn[], writer: Writer): string {
  const cell = (value: unknown, type: Type): string | null =>
    value instanceof Uint8Array ? Buffer.from(value).toString("hex") : (toParameter(value, type)?.toString() ?? null);
  const json = JSON.stringify(
    columns[0].values.map((_, row) => columns.map(({ type, values }) => cell(values[row], type))),
  );
  const paths = columns.map((each, i) => `c${i} ${holder(each)} PATH '$[${i}]' ERROR ON ERROR`);
  const outputs = columns.map(({ name, type }, i) => `${held(`c${i}`, type)} AS ${name}`);
  return `SELECT ${outputs.join(", ")} FROM JSON_TABLE(${writer.bind(json)}, '$[*]' COLUMNS (${paths.join(", ")})) given`;
}

function held(name: string, type: Type): string {
  // MariaDB gives the UNHEX of a bare LONGTEXT a length of 0, and so empties it in any table that it keeps.
  if (type.kind === "bytes") return `UNHEX(CONCAT(${name}))`;
  // A collation that is spelled out wins over any column's, even another binary one.
  return type.kind in HOLDERS || isExact(type) ? name : `${name} COLLATE ${EXACT_COLLATION}`;
}

const HOLDERS: Readonly<Record<string, string>> = {
  int: "BIGINT",
  float: "DOUBLE",
  boolean: "TINYINT",
  timestamp: "DATETIME(6)",
  date: "DATE",
};

function holder({ type, values }: ValuesColumn): string {
  if (type.kind in HOLDERS) return HOLDERS[type.kind];
  if (!isExact(type)) return `LONGTEXT CHARACTER SET utf8mb4 COLLATE ${EXACT_COLLATION}`;
  const present = values.filter((value) => value !== null);
  const sizes = present.map((value) => decimalOf(value));
  const scale = sizes.reduce((most, size) => Math.max(most, size.scale), 0);
  // The server would put its largest number in the place of one that is too long, with no error.
  const at = sizes.findIndex((size) => size.scale > STORED_SCALE || size.digits - size.scale + scale > MAX_DIGITS);
  if (at >= 0)
    throw new SetwiseError(
      "overflow",
      `The number ${show(present[at])} does not fit one DECIMAL with those beside it.`,
    );
  return `DECIMAL(${MAX_DIGITS}, ${scale})`;
}
