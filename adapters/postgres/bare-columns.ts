import type { Call, List } from "../../src/plan/nodes.js";
import type { Expr } from "../../src/plan/query.js";
import type { Dialect, StoredTypeOf, Writer } from "../../src/source/dialect.js";
import { asciiLower, lowerCaseTest } from "../../src/sql/compiler/lower-case.js";
import { comparator } from "../../src/values/compare.js";
import { isComparison } from "../../src/values/operators.js";
import { column as exactForm } from "./columns.js";
import { momentBounds } from "./operators.js";
import { arrayText } from "./values.js";

// Wider tests on bare columns, for types whose exact form hides them from an index. A type may refuse one, as an enum
// does a label that it lacks. The statement is then tried again without.

/** The exact form of these needs no help. */
const PLAIN_TEXTS = ["text", "character varying"];
/** A value that is not of a column's type, or an operator or collation that it lacks. */
const REFUSALS = /^(22|42883|42725|42P22|42704|0A000)/;

export function refusesBareTest(error: unknown): boolean {
  return REFUSALS.test(String((error as { code?: unknown } | undefined)?.code));
}

export function bareTest(expr: Call<Expr> | List<Expr>, typeOf: StoredTypeOf, writer: Writer): string | undefined {
  const [column, other] = expr.args;
  const isTest = expr.kind === "list" ? !other : isComparison(expr.op) && expr.op !== "ne";
  const stored = isTest ? typeOf(column) : undefined;
  if (stored === undefined) return undefined;
  const bare = writer.stored(column) as string;
  const isText = (column.type.kind === "text" || column.type.kind === "objectId") && !PLAIN_TEXTS.includes(stored);
  if (expr.kind === "list") {
    // With no cast, a value takes the column's type.
    return isText ? `${bare} = ANY(${writer.bind(arrayText(expr.values))})` : among(bare, expr, writer);
  }
  if (other.kind !== "literal")
    return isText && expr.op === "eq" && other.kind === "column" && typeOf(other, false) === stored
      ? `${bare} = ${writer.stored(other)}`
      : undefined;
  if (other.nullable) return undefined;
  if (isText) return expr.op === "eq" ? `${bare} = ${writer.bind(other.value)}` : undefined;
  if (column.type.kind !== "float") return undefined;
  const near = storedAs(other.value as number);
  const bound = (value: number): string => `${writer.bind(String(value))}::float8`;
  const low = expr.op.startsWith("l") ? [] : [`${bare} >= ${bound(Math.min(...near))}`];
  const high = expr.op.startsWith("g") ? [] : [`${bare} <= ${bound(Math.max(...near))}`];
  return [...low, ...high].join(" AND ");
}

function among(bare: string, { args: [{ type }], values }: List<Expr>, writer: Writer): string | undefined {
  if (values.length === 0) return undefined;
  if (type.kind === "float")
    return `${bare} = ANY(${writer.bind(arrayText([...new Set((values as number[]).flatMap(storedAs))]))}::float8[])`;
  if (type.kind !== "timestamp") return undefined;
  const sorted = values.toSorted(comparator(type));
  return `${bare} BETWEEN ${momentBounds(bare, sorted[0], sorted.at(-1), writer).join(" AND ")}`;
}

/**
 * A wider test that an index on `lower(column)` serves. What that function does depends on the column's collation, so the
 * server tries it on the characters that matter. The inner CASE gives them that collation, and both are folded away.
 */
export function lowerTest(expr: Call<Expr> | List<Expr>, writer: Writer): string | undefined {
  const test = lowerCaseTest(expr, writer);
  if (!test) return undefined;
  const { bare, values, characters, asciiForms } = test;
  const when = (lowered: string, forms: readonly string[]): string =>
    `WHEN ${writer.bind(lowered)}::text THEN lower(${bare}::text) = ANY(${writer.bind(arrayText(forms))}::text[])`;
  const tried = `lower(CASE WHEN false THEN ${bare}::text ELSE ${writer.bind(characters)}::text END) COLLATE "POSIX"`;
  const cases = [
    when(characters.toLowerCase(), values),
    ...(asciiForms ? [when(asciiLower(characters), asciiForms)] : []),
  ];
  return `CASE ${tried} ${cases.join(" ")} ELSE true END`;
}

/** What a column may hold that reads as this number: itself, or the `real` that is nearest from either side. */
function storedAs(value: number): number[] {
  return [value, Math.fround(value * (1 - Number.EPSILON)), Math.fround(value * (1 + Number.EPSILON))];
}

/** Before PostgreSQL 14 a numeric has no infinity, and at most 131,072 digits before its point. */
const LEAST_NUMERIC =
  "(SELECT CASE WHEN current_setting('server_version_num')::int < 140000 THEN '-9.9e131071' ELSE '-infinity' END::numeric)";

/** Each test has two bounds, so that the server expects few rows. */
export const withinFirst: Dialect["withinFirst"] = (bare, { by: { type }, descending }, last) => {
  const between = (value: string, bound: string, top: string, bottom = "'-infinity'"): string =>
    `${value} BETWEEN ${descending ? `${bound} AND '${top}'` : `${bottom} AND ${bound}`}`;
  switch (type.kind) {
    case "timestamp":
      return between(bare, `${last((k) => k)} ${descending ? "-" : "+"} interval '1 millisecond'`, "infinity");
    case "float":
      return between(
        bare,
        last((k) => `${k}::float8`),
        "NaN",
      );
    case "decimal":
      // The cast leaves a numeric column its index in a test, but not in an order.
      return between(
        exactForm(bare, type),
        last((k) => exactForm(k, type)),
        "NaN",
        LEAST_NUMERIC,
      );
    default:
      return undefined;
  }
};
