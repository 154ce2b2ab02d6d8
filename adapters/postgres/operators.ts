import type { Call } from "../../src/plan/nodes.js";
import type { Expr } from "../../src/plan/query.js";
import type { Writer } from "../../src/source/dialect.js";
import { ARITHMETIC_SIGNS, type Comparison, isComparison, isDatePart } from "../../src/values/operators.js";
import { toText } from "../../src/values/write.js";
import { cast, exact, key, widen } from "./casts.js";
import { someItem } from "./columns.js";
import { TEXT_SQL } from "./features.js";

/** `wide` takes integer arithmetic in `numeric`, which is slower than `int8` but cannot overflow. */
export function call({ op, args, type }: Call<Expr>, writer: Writer, wide: boolean): string | undefined {
  if (isComparison(op)) return indexedComparison(op, args, writer);
  const operand = (index: number): string => writer.value(args[index]);
  if (isDatePart(op)) return `floor(extract(${op === "weekday" ? "isodow" : op} FROM ${operand(0)}::timestamp))::int`;
  switch (op) {
    case "isNull":
      return bareIsNull(args[0], writer);
    case "add":
    case "sub":
    case "mul": {
      const width = type.kind === "float" ? "" : type.kind === "int" && !wide ? "::int8" : "::numeric";
      return `(${operand(0)}${width} ${ARITHMETIC_SIGNS[op]} ${operand(1)})`;
    }
    case "round":
      return `round(${exact(operand(0), args[0].type)}, ${operand(1)}::int)${type.kind === "float" ? "::float8" : ""}`;
    case "contains":
      return `(strpos(${operand(0)}, ${operand(1)}) > 0)`;
    case "startsWith":
      return `starts_with(${operand(0)}, ${operand(1)})`;
    case "endsWith":
      return `(right(${operand(0)}, length(${operand(1)})) = ${operand(1)})`;
    case "search":
      return `(strpos(replace(${recased("lower", operand(0))}, 'ς', 'σ'), ${operand(1)}) > 0)`;
    case "upper":
    case "lower":
      return recased(op, operand(0));
    case "concat":
      return `(${operand(0)} || ${operand(1)})`;
    case "length":
      return `${TEXT_SQL.length}${operand(0)})`;
    case "widen":
      return widen(operand(0), type);
    case "cast":
      return cast(operand(0), args[0].type, type, writer);
    case "key":
      return key(operand(0), type, writer);
    case "has": {
      const found = someItem(args[0], (item) => `${item} = ${operand(1)}`, writer);
      return args[1].nullable ? `(CASE WHEN ${operand(1)} IS NOT NULL THEN ${found} END)` : found;
    }
    default:
      return undefined;
  }
}

/** An index, or a partial index's own condition, matches only the bare column. A JSON null is no SQL null. */
function bareIsNull(operand: Expr, writer: Writer): string | undefined {
  const { kind } = operand.type;
  const bare = operand.kind === "column" && kind !== "json" ? writer.stored(operand) : undefined;
  // Text may be read from a composite type, for which IS NULL would test the fields.
  return bare && `(${bare} ${kind === "text" ? "IS NOT DISTINCT FROM NULL" : "IS NULL"})`;
}

/** ICU's root locale changes case as JavaScript does, whatever the database's own locale. */
function recased(fn: "upper" | "lower", value: string): string {
  return `(${fn}(${value} ${TEXT_SQL.case}`;
}

/** Compares a bare column with a value where its exact form would hide it from an index. */
function indexedComparison(op: Comparison, [left, right]: readonly Expr[], writer: Writer): string | undefined {
  const column = right.kind === "literal" && !right.nullable ? writer.stored(left) : undefined;
  if (!column || right.kind !== "literal") return undefined;
  if (left.type.kind === "text" && op === "eq") {
    const value = writer.value(right);
    return `(${column}::text = ${value} AND ${writer.value(left)} = ${value})`;
  }
  if (left.type.kind !== "timestamp") return undefined;
  const [first, last] = momentBounds(column, right.value, right.value, writer);
  const within = `BETWEEN ${first} AND ${last}`;
  const tests = {
    eq: within,
    ne: `NOT ${within}`,
    gt: `> ${last}`,
    gte: `>= ${first}`,
    lt: `< ${first}`,
    lte: `<= ${last}`,
  };
  return `(${column} ${tests[op]})`;
}

/**
 * The first and last microseconds that read as these milliseconds. The server folds the CASE away, but it gives them the
 * column's type, with or without a zone; a date column would otherwise cut them to days.
 */
export function momentBounds(column: string, first: unknown, last: unknown, writer: Writer): string[] {
  return [toText(first), toText(last).replace("Z", "999Z")].map(
    (text) => `CASE WHEN false THEN ${column} + interval '0' ELSE ${writer.bind(text)} END`,
  );
}
