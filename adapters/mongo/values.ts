import { Binary, type Decimal128, Long, ObjectId, UUID } from "mongodb";
import type { Encoding } from "../../src/source/decode.js";
import { parseDecimal } from "../../src/values/decimal.js";
import { isPlainObject, readJson } from "../../src/values/json.js";
import { type Reader, textReader, valueReader } from "../../src/values/read.js";
import { isDate } from "../../src/values/temporal.js";
import { isNumeric, type Type } from "../../src/values/types.js";
import { decimal128 } from "./decimals.js";

export const NUMBERS = ["int", "long", "double", "decimal"];

const BSON_TYPES: Readonly<Record<string, readonly string[]>> = {
  text: ["string"],
  boolean: ["bool"],
  timestamp: ["date"],
  date: ["date", "string"],
  uuid: ["binData"],
  bytes: ["binData"],
  objectId: ["objectId"],
  array: ["array"],
};

/** The BSON types that may hold a declared type. */
export function bsonTypes(type: Type): readonly string[] {
  return isNumeric(type) ? NUMBERS : BSON_TYPES[type.kind];
}

/** Whether equal values may be stored in forms that MongoDB finds unequal. */
export function hasSeveralForms({ kind }: Type): boolean {
  return kind === "date" || kind === "decimal";
}

/** A value in the form that expressions use; undefined for a number that BSON cannot hold. */
export function encode(value: unknown, { kind }: Type): unknown {
  switch (kind) {
    case "int":
    case "bigint":
      if (typeof value !== "bigint") return value;
      return BigInt.asIntN(64, value) === value ? Long.fromBigInt(value) : decimal128(String(value));
    case "decimal":
      return decimal128(parseDecimal(value as string, undefined) as string);
    case "date":
      return new Date(value as string);
    case "uuid":
      return new UUID(value as string);
    case "objectId":
      return new ObjectId(value as string);
    case "bytes":
      return new Binary(value as Uint8Array);
    default:
      return value;
  }
}

/** Every form in which documents may hold these values: dates as text too, and decimals as doubles. */
export function storedForms(values: readonly unknown[], type: Type): readonly unknown[] {
  if (type.kind === "text" || (type.kind === "int" && values.every((value) => typeof value === "number")))
    return values;
  const others =
    type.kind === "date" ? values : type.kind === "decimal" ? values.map((value) => asDouble(value as string)) : [];
  return [...values.map((value) => encode(value, type)), ...others].filter((form) => form !== undefined);
}

/** The double that reads as this decimal, if there is one. */
export function asDouble(decimal: string): number | undefined {
  const double = Number(decimal);
  return valueReader({ kind: "decimal" })(double) === parseDecimal(decimal, undefined) ? double : undefined;
}

export const encoding: Encoding = {
  reader: bsonReader,
  items: (raw) => raw as unknown[],
  fields: (raw) => raw as unknown[],
};

/** Accepts only what a condition would also find, so text is never read as a number, a time or an id. */
export function bsonReader(type: Type): Reader {
  const read = valueReader(type, bsonReader);
  if (isNumeric(type)) {
    const readText = type.kind === "float" ? () => undefined : textReader(type);
    return (raw) =>
      is<Decimal128>(raw, "Decimal128") ? readText(raw.toString()) : typeof raw === "string" ? undefined : read(raw);
  }
  switch (type.kind) {
    case "text":
      return read;
    case "uuid":
      return (raw) =>
        is<Binary>(raw, "Binary") && raw.sub_type === 4 && raw.length() === 16 ? raw.toUUID().toHexString() : undefined;
    case "bytes":
      return (raw) => (is<Binary>(raw, "Binary") && raw.sub_type === 0 ? new Uint8Array(raw.value()) : undefined);
    case "objectId":
      return (raw) => (is<ObjectId>(raw, "ObjectId") ? raw.toHexString() : undefined);
    case "json":
      return (raw) => readJson(raw, bsonAsJson);
    case "object":
      return (raw) => (isPlainObject(raw) ? read(raw) : undefined);
    default:
      return (raw) => (typeof raw === "string" && !(type.kind === "date" && isDate(raw)) ? undefined : read(raw));
  }
}

function bsonAsJson(value: object): unknown {
  return is(value, "ObjectId") || is(value, "Decimal128") ? String(value) : bsonReader({ kind: "uuid" })(value);
}

/** By tag, since a user's client may come from another copy of the driver. */
function is<T>(value: unknown, tag: string): value is T {
  return typeof value === "object" && (value as { _bsontype?: string })._bsontype === tag && !isPlainObject(value);
}
