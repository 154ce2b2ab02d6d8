import { types as builtin } from "node:util";
import { isPlainObject } from "./json.js";

/** A deep copy of a value of any declared type. */
export function copy(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copy);
  if (builtin.isDate(value)) return new Date(value.getTime());
  if (builtin.isUint8Array(value)) return new Uint8Array(value);
  if (!isPlainObject(value)) return value;
  const object: Record<string, unknown> = { ...value };
  for (const key in object) if (typeof object[key] === "object") object[key] = copy(object[key]);
  return object;
}
