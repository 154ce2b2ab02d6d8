import { isUtf8 } from "node:buffer";
import type { Encoding } from "../../src/source/decode.js";
import { type Reader, textReader, valueReader } from "../../src/values/read.js";
import type { Type } from "../../src/values/types.js";
import { toText } from "../../src/values/write.js";

/** A value as the driver gives it. Large integers, decimals and times are text. */
export type Cell = number | string | Buffer;

/** The most digits of a DECIMAL, and the most after its point: MariaDB allows 38, but MySQL only this. */
export const MAX_DIGITS = 65;
export const MAX_SCALE = 30;

/** A value as the parameter that its column reads in. */
export function toParameter(value: unknown, { kind }: Type): unknown {
  if (value === null || kind === "float" || kind === "bytes") return value;
  if (kind === "boolean") return Number(value);
  if (kind === "timestamp") return toText(value).slice(0, -1).replace("T", " ");
  return kind === "json" ? JSON.stringify(value) : toText(value);
}

/** An exact number's shortest text, and the narrowest DECIMAL that holds it. */
export function decimalOf(value: unknown): { text: string; digits: number; scale: number } {
  const [whole, written = ""] = String(value).split(".");
  const fraction = written.replace(/0+$/, "");
  const digits = Math.max(1, whole.replace(/^-?0*/, "").length + fraction.length);
  return { text: fraction ? `${whole}.${fraction}` : whole, digits, scale: fraction.length };
}

export function fitsDecimal(value: unknown, maxScale: number): boolean {
  if (typeof value === "number") return true;
  const { digits, scale } = decimalOf(value);
  return digits <= MAX_DIGITS && scale <= maxScale;
}

export function reader(type: Type): Reader<Cell> {
  const [read, readText] = [valueReader(type), textReader(type)];
  if (type.kind === "bytes") return (cell) => (typeof cell === "object" ? read(cell) : undefined);
  const takesNumbers = type.kind === "int" || type.kind === "float" || type.kind === "decimal";
  const isHex = type.kind === "uuid" || type.kind === "objectId";
  return (cell) => {
    if (takesNumbers && typeof cell === "number") return read(cell);
    if (typeof cell === "object" && !isUtf8(cell)) return undefined;
    const text = String(cell);
    const value = readText(text);
    // See `output`: what still has capitals could be read, but never found.
    return isHex && value !== text ? undefined : value;
  };
}

function declined(): never {
  throw new Error("The source declines nested results.");
}

export const encoding: Encoding = { reader, items: declined, fields: declined };
