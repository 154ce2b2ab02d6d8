import { types as builtin } from "node:util";
import { parseDecimal, parseScaled, unitsAt } from "./decimal.js";
import { readJson } from "./json.js";
import { dateAt, parseDate, parseTimestamp, timestampAt } from "./temporal.js";
import type { Field, Type, Typed } from "./types.js";

/** Turns what a store holds into the declared type. Gives undefined if it does not fit. */
export type Reader<Raw = unknown> = (raw: Raw) => unknown;

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const OBJECT_ID = /^[0-9a-f]{24}$/i;
const SHORT_INTEGER = /^-?\d{1,15}$/;
const FLOAT = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const HEX = /^\\x([0-9a-f]{2})*$/i;
const BOOLEANS = new Map([
  ...["t", "true", "1"].map((text) => [text, true] as const),
  ...["f", "false", "0"].map((text) => [text, false] as const),
]);

/** Reads a value that a store keeps as text. Arrays and JSON are JSON text; bytes are `\x` and hex digits. */
export function textReader(type: Type): Reader<string> {
  switch (type.kind) {
    case "int":
      return (text) => (SHORT_INTEGER.test(text) ? Number(text) + 0 : safeInt(parseInteger(text)));
    case "bigint":
      return parseInteger;
    case "float":
      return (text) => (FLOAT.test(text) ? finiteFloat(Number(text)) : undefined);
    case "decimal":
      return (text) => parseDecimal(text, type.scale);
    case "text": {
      const allowed = type.values && new Set(type.values);
      return allowed ? (text) => (allowed.has(text) ? text : undefined) : (text) => text;
    }
    case "boolean":
      return (text) => BOOLEANS.get(text) ?? BOOLEANS.get(text.toLowerCase());
    case "timestamp":
      return parseTimestamp;
    case "date":
      return parseDate;
    case "uuid":
      return (text) => (UUID.test(text) ? text.toLowerCase() : undefined);
    case "objectId":
      return (text) => (OBJECT_ID.test(text) ? text.toLowerCase() : undefined);
    case "bytes":
      return (text) => (HEX.test(text) ? new Uint8Array(Buffer.from(text.slice(2), "hex")) : undefined);
    default: {
      const read = valueReader(type);
      return (text) => {
        try {
          const value: unknown = JSON.parse(text);
          return value === null ? null : roundsInteger(text) ? undefined : read(value);
        } catch {
          return undefined;
        }
      };
    }
  }
}

/**
 * Reads a JavaScript value, and copies it if it is mutable. Types that JSON lacks may also be given as text.
 * `inner` reads the items and fields of arrays and documents, for a store with values of its own.
 */
export function valueReader(type: Type, inner: (type: Type) => Reader = valueReader): Reader {
  switch (type.kind) {
    case "int":
      return safeInt;
    case "float":
      return (raw) => (typeof raw === "number" ? finiteFloat(raw) : exactFloat(raw));
    case "boolean":
      return (raw) => (typeof raw === "boolean" ? raw : undefined);
    case "bigint":
      return orText(type, (raw) =>
        typeof raw === "bigint" || Number.isSafeInteger(raw) ? BigInt(raw as number) : undefined,
      );
    case "decimal":
      return orText(type, (raw) => (isExactNumber(raw) ? parseDecimal(String(raw), type.scale) : undefined));
    case "timestamp":
      return orText(type, copyDate);
    case "date":
      return orText(type, (raw) => dateAt(copyDate(raw)));
    case "bytes":
      return orText(type, (raw) => (builtin.isUint8Array(raw) ? new Uint8Array(raw) : undefined));
    case "json":
      return (raw) => readJson(raw);
    case "array":
      return arrayReader(withNull(type.item, inner(type.item.type)));
    case "object":
      return documentReader(type.fields, inner);
    default:
      return orText(type, () => undefined);
  }
}

/** Extends a reader to absent values, which fit only where null is declared. */
export function withNull<Raw>({ nullable }: Typed, read: Reader<Raw>): Reader<Raw | null | undefined> {
  return (raw) => {
    const value = raw === null || raw === undefined ? null : read(raw);
    return value === null && !nullable ? undefined : value;
  };
}

export function arrayReader(readItem: Reader): Reader {
  return (raw) => {
    if (!Array.isArray(raw)) return undefined;
    const items = Array.from(raw, (item) => readItem(item));
    return items.includes(undefined) ? undefined : items;
  };
}

/** Finds a document's own field, or follows a dotted path. An array on the way is returned, so that it fails to fit. */
export function pathReader(path: string): Reader {
  const steps = path.split(".");
  return (document) => {
    if (Object.hasOwn(document as object, path)) return (document as Record<string, unknown>)[path];
    let value = document;
    for (const step of steps) {
      if (Array.isArray(value)) return [value];
      if (typeof value !== "object" || value === null || !Object.hasOwn(value, step)) return undefined;
      value = (value as Record<string, unknown>)[step];
    }
    return value;
  };
}

function documentReader(fields: readonly Field[], inner: (type: Type) => Reader): Reader {
  const finders = fields.map((field) => pathReader(field.stored ?? field.name));
  const readers = fields.map((field) => withNull(field, inner(field.type)));
  return (raw) => {
    if (typeof raw !== "object" || Array.isArray(raw)) return undefined;
    const document: Record<string, unknown> = {};
    for (let i = 0; i < fields.length; i++) {
      const value = readers[i](finders[i](raw));
      if (value === undefined) return undefined;
      document[fields[i].name] = value;
    }
    return document;
  };
}

/** Whether `JSON.parse` changes one of the integers in this text. */
function roundsInteger(json: string): boolean {
  if (!/\d{16}/.test(json)) return false;
  const tokens = json.replace(/\\./g, "").match(/"[^"]*"|[\d.eE+-]+/g) ?? [];
  return tokens.some((token) => /^-?\d{16,}$/.test(token) && parseInteger(String(Number(token))) !== BigInt(token));
}

function orText(type: Type, read: Reader): Reader {
  const readText = textReader(type);
  return (raw) => (typeof raw !== "string" ? read(raw) : raw.isWellFormed() ? readText(raw) : undefined);
}

export function parseInteger(text: string): bigint | undefined {
  const value = parseScaled(text);
  return value && unitsAt(value, 0);
}

function safeInt(raw: unknown): number | undefined {
  const value = typeof raw === "bigint" ? Number(raw) : raw;
  return Number.isSafeInteger(value) ? (value as number) + 0 : undefined;
}

function exactFloat(raw: unknown): number | undefined {
  const value = typeof raw === "bigint" ? finiteFloat(Number(raw)) : undefined;
  return value !== undefined && BigInt(value) === raw ? value : undefined;
}

function finiteFloat(value: number): number | undefined {
  return Number.isFinite(value) ? value + 0 : undefined;
}

/** A float stands for a decimal only up to 15 digits; past that, it may already have been rounded. */
function isExactNumber(raw: unknown): boolean {
  return typeof raw === "bigint" || (typeof raw === "number" && Number(raw.toPrecision(15)) === raw);
}

function copyDate(raw: unknown): Date | undefined {
  return builtin.isDate(raw) ? timestampAt(raw.getTime()) : undefined;
}
