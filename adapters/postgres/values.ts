import pg from "pg";
import type { Encoding } from "../../src/source/decode.js";
import { arrayReader, type Reader, textReader, withNull } from "../../src/values/read.js";
import type { Type } from "../../src/values/types.js";
import { toText } from "../../src/values/write.js";

const NAMES: Readonly<Record<string, string>> = {
  float: "float8",
  decimal: "numeric",
  objectId: "text",
  json: "jsonb",
  bytes: "bytea",
};

const TEXT_ARRAY = 1009 as Parameters<typeof pg.types.getTypeParser>[0];
export const splitArray: (text: string) => unknown = pg.types.getTypeParser(TEXT_ARRAY);

/** The SQL type that holds these values of a declared type. */
export function sqlType({ kind }: Type, values: readonly unknown[]): string {
  if (kind !== "int" && kind !== "bigint") return NAMES[kind] ?? kind;
  return values.every((value) => typeof value !== "bigint" || BigInt.asIntN(64, value) === value) ? "int8" : "numeric";
}

export function arrayText(values: readonly unknown[]): string {
  if (values.every((value) => typeof value === "number")) return `{${values.join()}}`;
  return `{${values.map((value) => (value === null ? "NULL" : `"${toText(value).replace(/["\\]/g, "\\$&")}"`)).join()}}`;
}

/** A value as the text that its column reads in. */
export function storedText(value: unknown, { kind }: Type): string | null {
  if (value === null) return null;
  return kind === "array" ? arrayText(value as unknown[]) : kind === "json" ? JSON.stringify(value) : toText(value);
}

/** Every value arrives as text, so neither the driver's parsers nor the process's time zone play a part. */
export const encoding: Encoding = {
  reader,
  textual: true,
  items: (raw) => parsed(raw) as unknown[],
  fields: (raw) => Object.values(parsed(raw) as object),
};

function reader(type: Type): Reader<string> {
  const read = textReader(type);
  // Keys are sent in lower case, so one stored in another could be read but never found.
  if (type.kind === "objectId") return (text) => (read(text) === text ? text : undefined);
  if (type.kind !== "array" || type.item.type.kind === "object") return read;
  const readItem = reader(type.item.type);
  const readItems = arrayReader(withNull(type.item, (item) => (typeof item === "string" ? readItem(item) : undefined)));
  return (text) => (text.endsWith("}") ? readItems(splitArray(text)) : read(text));
}

function parsed(raw: unknown): unknown {
  return typeof raw === "string" ? JSON.parse(raw) : raw;
}

/** The SQL type to which the text of these values is cast. */
export function inputType(type: Type, values: readonly unknown[]): string {
  if (type.kind !== "array") return sqlType(type, values);
  // Only a cast to the type with a zone reads the Z.
  return `${type.item.type.kind === "timestamp" ? "timestamptz" : sqlType(type.item.type, values.flat())}[]`;
}
