import { type Call, type List, literal } from "../../src/plan/nodes.js";
import type { Expr } from "../../src/plan/query.js";
import type { Dialect, Writer } from "../../src/source/dialect.js";
import { indexable } from "../../src/sql/compiler/comparisons.js";
import { lowerCaseTest } from "../../src/sql/compiler/lower-case.js";
import { comparator } from "../../src/values/compare.js";
import type { Comparison } from "../../src/values/operators.js";
import { COMPARISON_SIGNS } from "../../src/values/operators.js";
import { BOOLEAN, isExact, itemType, type Kind, type Type } from "../../src/values/types.js";
import { checked, column, isPlainNumber, someItem } from "./columns.js";
import { invoke } from "./functions.js";
import { type Cell, canonical, isInt64, pack } from "./values.js";

// An exact test often hides a column from its index. A wider test on the bare column then comes first.

/** The kinds that an index orders only through `withinFirst`. */
export const HIDDEN_ORDERS: readonly Kind[] = ["int", "bigint", "float", "timestamp", "date"];

const isHex = ({ kind }: Type): boolean => kind === "uuid" || kind === "objectId";
const isTemporal = ({ kind }: Type): boolean => kind === "timestamp" || kind === "date";

export function comparison(op: Comparison, { args }: Call<Expr>, writer: Writer): string {
  const [left, right] = args;
  const wider =
    op === "eq"
      ? [widerEquality(left, right, writer), widerEquality(right, left, writer)]
      : [op === "ne" ? undefined : widerRange(op, left, right, writer)];
  return `(${[...wider.filter(Boolean), exactComparison(op, args, writer)].join(" AND ")})`;
}

function exactComparison(op: Comparison, args: readonly Expr[], writer: Writer): string {
  const compared = (form: (arg: Expr) => string): string => args.map(form).join(` ${COMPARISON_SIGNS[op]} `);
  if (op === "eq" || op === "ne") return compared((arg) => writer.value(arg));
  const storeOrder = args.some((arg) => "storeOrder" in arg && arg.storeOrder === true);
  if (!isExact(args[0].type)) return compared((arg) => writer.sortable(arg, storeOrder));
  const isSmall = (arg: Expr): boolean =>
    isPlainNumber(arg.type) && (arg.kind === "literal" ? isInt64(arg.value) : writer.stored(arg) !== undefined);
  if (args.every(isSmall))
    return compared((arg) => (arg.kind === "literal" ? writer.value(arg) : writer.sortable(arg)));
  return invoke(op, [...args.map(({ type }) => type), BOOLEAN], ...args.map((arg) => writer.value(arg)));
}

function widerEquality(column: Expr, other: Expr, writer: Writer): string | undefined {
  const bare = indexable(column, other, writer);
  if (!bare) return undefined;
  const value = writer.value(other);
  if (column.type.kind === "text") return `${bare} = ${writer.stored(other) ?? value}`;
  if (column.type.kind === "decimal") return `(${bare} = CAST(${value} AS NUMERIC) OR ${bare} >= '')`;
  if (isHex(column.type)) return `${bare} IN (${value}, upper(${value}))`;
  return isTemporal(column.type) ? nearDays(bare, value, value) : undefined;
}

function widerRange(op: Comparison, column: Expr, other: Expr, writer: Writer): string | undefined {
  const bare = other.kind === "literal" && isInt64(other.value) ? indexable(column, other, writer) : undefined;
  if (!bare) return undefined;
  const value = writer.value(other);
  if (isTemporal(column.type)) return op.startsWith("g") ? nearDays(bare, value) : nearDays(bare, undefined, value);
  // Text passes, so that the exact test can refuse it.
  const isHidden = isPlainNumber(column.type) && checked(column, bare) !== bare;
  return isHidden ? `(${bare} ${COMPARISON_SIGNS[op]} ${value} OR ${bare} >= '')` : undefined;
}

/** Each test has two bounds, so that the planner expects few rows. */
export const withinFirst: Dialect["withinFirst"] = (bare, { by: { type }, descending }, last) => {
  if (!isTemporal(type) && !isPlainNumber(type)) return undefined;
  const bound = last((k) => column(k, type));
  if (isTemporal(type))
    return descending ? nearDays(bare, bound, "'9999-12-31'") : nearDays(bare, "'0000-01-06'", bound);
  // Text passes, so that the order can refuse it.
  return `(${bare} BETWEEN ${descending ? `${bound} AND 9e999` : `-9e999 AND ${bound}`} OR ${bare} >= '')`;
};

/** SQLite's own lower() knows only ASCII. */
export const lowerTest: Dialect["lowerTest"] = (expr, writer) => {
  const test = lowerCaseTest(expr, writer);
  return test?.asciiForms && `lower(${test.bare}) IN (${cellRows([test.asciiForms], writer)})`;
};

/** Text that starts with a prefix lies between it and the prefix with a byte that UTF-8 never has. */
export function widerPrefix([text, prefix]: readonly Expr[], writer: Writer): string | undefined {
  if (prefix.kind !== "literal" || !indexable(text, prefix, writer)) return undefined;
  const [value, start] = [writer.value(text), writer.value(prefix)];
  return `${value} >= ${start} AND ${value} < ${start} || x'F8'`;
}

/** Every spelling of a moment starts with a day less than five from its own. Numbers pass, to be refused. */
function nearDays(bare: string, first?: string, last?: string): string {
  const bounds = [
    first && `${bare} >= date(${first}, '-5 days')`,
    last && `${bare} < coalesce(date(${last}, '+6 days'), ':')`,
  ];
  return `(${bounds.filter(Boolean).join(" AND ")} OR ${bare} < '')`;
}

/** Whether operands are among the rows of a SELECT. A hex key is looked up in both cases. */
export function among(args: readonly Expr[], rows: string, writer: Writer): string {
  const bare = args.map((arg) => (isHex(arg.type) && arg.kind === "column" ? writer.stored(arg) : undefined));
  const operands = `(${args.map((arg, i) => bare[i] ?? writer.value(arg)).join(", ")})`;
  if (!bare.some(Boolean)) return `(${operands} IN (${rows}))`;
  const names = args.map((_, i) => `c${i}`);
  const spelled = names.map((name, i) => (bare[i] ? `iif(upper${i}.value, upper(${name}), ${name})` : name));
  const cases = bare.map((name, i) => (name ? `, json_each('[0,1]') upper${i}` : "")).join("");
  return `(${operands} IN (WITH "#keys"(${names.join(", ")}) AS (${rows}) SELECT ${spelled.join(", ")} FROM "#keys"${cases}))`;
}

/** A list travels as one JSON array, so it meets no limit on parameters. */
export function list({ args, values }: List<Expr>, writer: Writer): string {
  const columns = args.map((_, i) => (args.length > 1 ? values.map((tuple) => (tuple as unknown[])[i]) : values));
  const cells = columns.map((each, i) => each.map((value) => canonical(value, itemType(args[i].type))));
  const rows = cellRows(cells, writer);
  if (args[0].type.kind === "array") return someItem(args[0], (item) => `${item} IN (${rows})`, writer);
  const wider = args.flatMap((arg, i) => {
    const bare = arg.kind === "column" && values.length > 0 ? writer.stored(arg) : undefined;
    if (!bare) return [];
    if (arg.type.kind === "text") return `${bare} IN (${args.length > 1 ? cellRows([cells[i]], writer) : rows})`;
    if (arg.type.kind === "decimal")
      return `(${bare} IN (SELECT CAST(value AS NUMERIC) FROM json_each(${writer.bind(JSON.stringify(cells[i]))})) OR ${bare} >= '')`;
    if (!isTemporal(arg.type)) return [];
    const sorted = columns[i].toSorted(comparator(arg.type));
    return nearDays(bare, ...[sorted[0], sorted.at(-1)].map((bound) => writer.value(literal(bound, arg.type))));
  });
  return `(${[...wider, among(args, rows, writer)].join(" AND ")})`;
}

/** A SELECT of rows that are given column by column. */
export function cellRows(columns: readonly (readonly Cell[])[], writer: Writer, names?: readonly string[]): string {
  const [first] = columns;
  // With the plus sign it has no affinity, so that a bare column converts it as it would a parameter.
  const plain = names ? "+value" : "value";
  const from = (json: string, outputs: string[]): string =>
    `SELECT ${outputs.map((sql, i) => (names ? `${sql} AS ${names[i]}` : sql)).join(", ")} FROM json_each(${writer.bind(json)})`;
  if (columns.length === 1 && first.every((cell) => typeof cell === "bigint"))
    return from(`[${first.join()}]`, [plain]);
  if (columns.length === 1 && first.every((cell) => typeof cell === "string"))
    return from(JSON.stringify(first), [plain]);
  return from(
    JSON.stringify(first.map((_, row) => columns.map((cells) => pack(cells[row])))),
    columns.map((_, i) => `setwise_unpack(value ->> ${i})`),
  );
}
