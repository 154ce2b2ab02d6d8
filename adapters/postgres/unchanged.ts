import type { Literal } from "../../src/plan/nodes.js";
import type { Writer } from "../../src/source/dialect.js";
import type { Type } from "../../src/values/types.js";
import { column } from "./columns.js";
import { arrayText, inputType } from "./values.js";

// Tests of whether a stored value already reads as a new one, for the types whose reading loses something:
// microseconds, spare zeros, the sign of a zero, capitals in a uuid, an array's bounds, or the spelling of JSON.

const STRING = /"(?:[^"\\]|\\.)*"/.source;

/** `value` is in the form that `Writer.value` gives. Undefined for a type that is written back as it was stored. */
export function readsAs(stored: string, type: Type, value: string): string | undefined {
  switch (type.kind) {
    case "int":
    case "bigint":
    case "decimal":
      return `${stored} = ${value}`;
    case "float":
    case "timestamp":
      return `${column(stored, type)} = ${value}`;
    case "uuid":
      return `lower(${stored}::text) = ${value}::text`;
    default:
      return undefined;
  }
}

export function readsAsLiteral(stored: string, literal: Literal, type: Type, writer: Writer): string | undefined {
  const { value } = literal;
  if (type.kind === "json") return readsAsJson(stored, value, writer);
  if (value === null) return undefined;
  if (type.kind !== "array") return isLossless(type) ? undefined : readsAs(stored, type, writer.value(literal));
  const items = (array: string): string =>
    `ARRAY(SELECT ${column("item", type.item.type)} FROM unnest(${array}) items(item))`;
  const given = `${writer.bind(arrayText(value as unknown[]))}::${inputType(type, [value])}`;
  const isInteger = type.item.type.kind === "int" || type.item.type.kind === "bigint";
  const [old, next] = [stored, given].map((array) => `${items(array)}${isInteger ? "::numeric[]" : ""}`);
  return `array_ndims(${stored}) = 1 AND ${old} = ${next}`;
}

function isLossless(type: Type): boolean {
  return readsAs("", type, "") === undefined;
}

function readsAsJson(stored: string, value: unknown, writer: Writer): string {
  const text = `${stored}::text`;
  if (value === null) return `${text} ~ '^[[:space:]]*null[[:space:]]*$'`;
  const given = `${writer.bind(JSON.stringify(value))}::text`;
  const listed = (json: string, pattern: string, item: string, where = ""): string =>
    `ARRAY(SELECT ${item} FROM regexp_matches(${json}, ${writer.bind(pattern)}, 'g') found(part)${where})`;
  // A long fraction reads as the nearest float.
  const rounded = "CASE WHEN part[1] ~ '^-?[0-9]+[.]' THEN part[1]::float8::text::numeric::text ELSE part[1] END";
  const tokens = (json: string): string => listed(`${json}::jsonb::text`, `${STRING}|-?[0-9.]+|[^"0-9-]+`, rounded);
  const isEqual = `${stored}::jsonb = ${given}::jsonb OR (${text} ~ '[0-9.]{17}' AND ${tokens(stored)} = ${tokens(given)})`;
  // Only jsonb forgets the order of keys. Reading drops a repeated key, and sorts those that are whole numbers.
  const keys = (json: string): string =>
    listed(json, `(${STRING})\\s*(:?)`, "part[1]::jsonb", ` WHERE part[2] = ':' AND part[1] !~ '^"[0-9]+"$'`);
  const isInOrder = `SELECT was = given OR cardinality(was) <> cardinality(given) FROM (SELECT ${keys(text)}, ${keys(given)} OFFSET 0) keys(was, given)`;
  return `CASE WHEN ${isEqual} THEN pg_typeof(${stored}) = 'jsonb'::regtype OR (${isInOrder}) END`;
}
