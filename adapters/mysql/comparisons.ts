import { type List, literal } from "../../src/plan/nodes.js";
import type { Expr, Subquery } from "../../src/plan/query.js";
import { isSliced } from "../../src/plan/query.js";
import type { Dialect, Writer } from "../../src/source/dialect.js";
import { indexable } from "../../src/sql/compiler/comparisons.js";
import { comparator } from "../../src/values/compare.js";
import type { Comparison } from "../../src/values/operators.js";
import { COMPARISON_SIGNS } from "../../src/values/operators.js";
import { isExact, type Type } from "../../src/values/types.js";
import { column, parameter, STORED_SCALE } from "./columns.js";
import { fitsDecimal } from "./values.js";

// An exact test often hides a column from its index. If `indexed`, a wider test on the bare column comes first.

/** Only a DOUBLE holds more, and that reads as it is stored. */
const FLOAT_LIMIT = "1e39";

/** Whether equal values of this type are also equal by the column's own rules. */
function isLoose({ kind }: Type): boolean {
  return kind === "text" || kind === "uuid" || kind === "objectId" || kind === "boolean";
}

function bareColumn(expr: Expr, writer: Writer): string | undefined {
  return expr.kind === "column" ? writer.stored(expr) : undefined;
}

export function comparison(op: Comparison, args: readonly Expr[], writer: Writer, indexed: boolean): string {
  const storeOrder = args.some((arg) => "storeOrder" in arg && arg.storeOrder === true);
  const forms = args.map((arg) => (op === "eq" || op === "ne" ? writer.value(arg) : writer.sortable(arg, storeOrder)));
  const [a, b] = args;
  const wider = indexed && (widerTest(op, a, b, writer) ?? (op === "eq" && widerTest(op, b, a, writer)));
  return `(${wider ? `${wider} AND ` : ""}${forms.join(` ${COMPARISON_SIGNS[op]} `)})`;
}

function widerTest(op: Comparison, column: Expr, other: Expr, writer: Writer): string | undefined {
  const bare = op === "ne" ? undefined : indexable(column, other, writer);
  if (!bare) return undefined;
  if (other.kind !== "literal") {
    const stored = op === "eq" && isLoose(column.type) ? writer.stored(other) : undefined;
    return stored && `${bare} = ${stored}`;
  }
  if (isLoose(column.type)) return op === "eq" ? `${bare} = ${parameter(other, writer)}` : undefined;
  const [low, high] = boundsOf(other.value, other.value, column.type, writer) ?? [];
  if (!low) return undefined;
  return op === "eq"
    ? `${bare} BETWEEN ${low} AND ${high}`
    : op.startsWith("g")
      ? `${bare} >= ${low}`
      : `${bare} <= ${high}`;
}

/** The bounds of the stored values that read as these: a moment loses its microseconds, and a FLOAT shows six digits. */
function boundsOf(first: unknown, last: unknown, type: Type, writer: Writer): string[] | undefined {
  const typed = (value: unknown): string => parameter(literal(value, type), writer);
  if (type.kind === "timestamp") return [typed(first), `${typed(last)} + INTERVAL 999 MICROSECOND`];
  if (type.kind !== "float") return undefined;
  const [low, high] = [first, last] as number[];
  const bounds = [low - Math.abs(low) / 1e4, high + Math.abs(high) / 1e4];
  return bounds.every(Number.isFinite) ? bounds.map(typed) : undefined;
}

/** An index gives no order with ties in the other direction, or by a converted value. */
export const withinFirst: Dialect["withinFirst"] = (bare, { by, descending }, last) => {
  // The server would not search for a range or null.
  if (by.nullable) return undefined;
  const { kind } = by.type;
  const [sign, outward] = descending ? [">=", "-"] : ["<=", "+"];
  if (kind === "timestamp")
    return `${bare} ${sign} ${last((k) => column(k, by.type))}${descending ? "" : " + INTERVAL 999 MICROSECOND"}`;
  if (kind === "float")
    return `${bare} ${sign} ${last((k) => `${k} ${outward} IF(ABS(${k}) < ${FLOAT_LIMIT}, ABS(${k}) / 1e4, 0)`)}`;
  const isPlain = isExact(by.type) || kind === "date";
  return isPlain && descending ? `${bare} ${sign} ${last((k) => k)}` : undefined;
};

/** Each value is a parameter, which lets the optimiser use an index. The source's limits keep lists short. */
export function list({ args, values }: List<Expr>, writer: Writer, indexed: boolean): string {
  const tuples = (args.length > 1 ? (values as unknown[][]) : values.map((value) => [value])).filter((tuple) =>
    tuple.every((value, i) => !isExact(args[i].type) || fitsDecimal(value, STORED_SCALE)),
  );
  const operands = args.map((arg) => writer.value(arg));
  if (tuples.length === 0) return `IF(${operands.map((operand) => `${operand} IS NULL`).join(" OR ")}, NULL, FALSE)`;
  const wider = args.flatMap((arg, i) => {
    const bare = indexed ? bareColumn(arg, writer) : undefined;
    if (!bare) return [];
    const own = tuples.map((tuple) => tuple[i]);
    if (isLoose(arg.type))
      return `${bare} IN (${[...new Set(own)].map((value) => parameter(literal(value, arg.type), writer)).join(", ")})`;
    const sorted = arg.type.kind === "timestamp" || arg.type.kind === "float" ? own.sort(comparator(arg.type)) : [];
    const bounds = boundsOf(sorted[0], sorted.at(-1), arg.type, writer);
    return bounds ? `${bare} BETWEEN ${bounds.join(" AND ")}` : [];
  });
  const rows = tuples.map((tuple) => row(tuple.map((value, i) => writer.value(literal(value, args[i].type)))));
  return `(${[...wider, `${row(operands)} IN (${rows.join(", ")})`].join(" AND ")})`;
}

export function within(
  { args, outputs, query }: Subquery,
  rows: (columns: (inner: Writer) => string[]) => string,
  writer: Writer,
  indexed: boolean,
): string {
  const operands = args.map((arg) => writer.value(arg));
  const select = rows((inner) => {
    const columns = outputs.map((output) => inner.value(output));
    args.forEach((arg, i) => {
      const [outside, inside] =
        indexed && isLoose(arg.type) ? [bareColumn(arg, writer), bareColumn(outputs[i], inner)] : [];
      if (!outside || !inside) return;
      operands.push(outside);
      columns.push(inside);
    });
    return columns.map((sql, i) => `${sql} AS c${i}`);
  });
  // IN takes no subquery with a LIMIT, but does take one that reads from it.
  return `(${row(operands)} IN (${isSliced(query) ? `SELECT * FROM (${select}) sliced` : select}))`;
}

function row(values: readonly string[]): string {
  return values.length > 1 ? `(${values.join(", ")})` : values[0];
}
