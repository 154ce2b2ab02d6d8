import { types as builtin, inspect } from "node:util";

const SHOWN = 80;

/** The text of a comparable value, which `textReader` reads back. */
export function toText(value: unknown): string {
  if (typeof value !== "object") return String(value);
  if (builtin.isDate(value)) return value.toISOString();
  return builtin.isUint8Array(value) ? `\\x${Buffer.from(value).toString("hex")}` : JSON.stringify(value, jsonSafe);
}

/** A value as a message or a plan shows it. */
export function show(value: unknown): string {
  // Text is quoted as the names beside it are.
  if (typeof value === "string") return `${JSON.stringify(value.slice(0, SHOWN))}${value.length > SHOWN ? "…" : ""}`;
  return inspect(value, { depth: 2, maxStringLength: SHOWN, maxArrayLength: 5, breakLength: Number.POSITIVE_INFINITY });
}

function jsonSafe(_key: string, value: unknown): unknown {
  return typeof value === "bigint" || builtin.isUint8Array(value) ? toText(value) : value;
}
