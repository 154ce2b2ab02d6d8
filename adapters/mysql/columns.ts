import { SetwiseError } from "../../src/errors.js";
import type { Literal } from "../../src/plan/nodes.js";
import type { Writer } from "../../src/source/dialect.js";
import { isExact, type Type } from "../../src/values/types.js";
import { show } from "../../src/values/write.js";
import { decimalOf, fitsDecimal, toParameter } from "./values.js";

/** The most digits that any server keeps after the point. */
export const STORED_SCALE = 38;
const CASTS: Readonly<Record<string, string>> = {
  float: "DOUBLE",
  timestamp: "DATETIME(6)",
  date: "DATE",
  boolean: "SIGNED",
};

/** With this collation "a", "A" and "a " differ, as on every other store. Each server runs only its own comment. */
export const EXACT_COLLATION = "/*!80000 utf8mb4_0900_bin */ /*M! utf8mb4_nopad_bin */";

export function utf8(value: string): string {
  return `CONVERT(${value} USING utf8mb4)`;
}

/** Text is compared as its bytes in UTF-8: by code point, with no collation and no padding. */
export function bytesOf(text: string): string {
  return `CAST(${utf8(text)} AS BINARY)`;
}

/** A stored column as the value that the engine would read from it. */
export function column(name: string, { kind }: Type): string {
  switch (kind) {
    case "text":
    case "array":
      return bytesOf(name);
    case "uuid":
    case "objectId":
      return `CAST(LOWER(${utf8(name)}) AS BINARY)`;
    case "json":
      return `IF(JSON_TYPE(${name}) = 'NULL', NULL, ${bytesOf(name)})`;
    case "timestamp":
      return `(CAST(${name} AS DATETIME(6)) - INTERVAL MICROSECOND(${name}) % 1000 MICROSECOND)`;
    case "float":
      // Through its text, so that the FLOAT 0.1 is not 0.10000000149.
      return `(CONCAT(${name}) + 0e0)`;
    case "boolean":
      return `(${name} + 0)`;
    default:
      return name;
  }
}

/** The driver fails on a result that has a column of such a name. An expression is named by its whole text. */
const REFUSED = /`__(proto|(define|lookup)[GS]etter)__`$/;

export function output(name: string, type: Type): string {
  switch (type.kind) {
    case "uuid":
    case "objectId":
      // Keys are sent in lower case, which finds capitals only if the column ignores case.
      // It keeps the column's collation, so that users' SQL can compare it with the column's like.
      return `IF(${name} = LOWER(${name}), LOWER(${name}), ${name})`;
    case "json":
    case "array":
    case "float":
      return utf8(name);
    case "boolean":
      return column(name, type);
    default:
      return REFUSED.test(name) ? `COALESCE(${name})` : name;
  }
}

/** A value in its own type. Text takes the collation of whatever it meets. */
export function parameter({ value, type }: Literal, writer: Writer): string {
  if (!isExact(type)) {
    const mark = writer.bind(toParameter(value, type));
    return type.kind in CASTS ? `CAST(${mark} AS ${CASTS[type.kind]})` : mark;
  }
  if (!fitsDecimal(value, STORED_SCALE))
    throw new SetwiseError("overflow", `The number ${show(value)} has more digits than a DECIMAL holds.`);
  const { text, digits, scale } = decimalOf(value);
  const isSmall = type.kind !== "decimal" && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
  return `CAST(${writer.bind(text)} AS ${isSmall ? "SIGNED" : `DECIMAL(${digits}, ${scale})`})`;
}

export function literal(expr: Literal, writer: Writer): string {
  if (expr.value === null) return "NULL";
  const value = parameter(expr, writer);
  return isExact(expr.type) || expr.type.kind in CASTS ? value : `CAST(${value} AS BINARY)`;
}
