import { formatScaled, toScaled } from "./decimal.js";
import { convertNumber } from "./numbers.js";
import { textReader } from "./read.js";
import { DATE_PATTERN, dayOf } from "./temporal.js";
import { isComparable, isNumeric, type Type } from "./types.js";
import { toText } from "./write.js";

const NUMBER = "^[+-]?[0-9]{1,100}([.][0-9]{1,100})?$";

/** The text that a cast accepts, by target kind. Patterns, so that stores can apply the same test. */
export const CAST_PATTERNS: Readonly<Record<string, string>> = {
  int: NUMBER,
  bigint: NUMBER,
  decimal: NUMBER,
  float: NUMBER,
  date: DATE_PATTERN,
  uuid: "^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$",
  objectId: "^[0-9a-fA-F]{24}$",
};

/** A conversion that gives null where `to` has no equivalent; undefined if there is no such cast. */
export function caster(from: Type, to: Type): ((value: unknown) => unknown) | undefined {
  if (!isComparable(from)) return undefined;
  if (isNumeric(to) && isNumeric(from)) return (value) => convertNumber(value, to) ?? null;
  if (to.kind === "text") {
    return from.kind === "float" ? (value) => formatScaled(toScaled(value), undefined) : toText;
  }
  if (from.kind === "text" && to.kind in CAST_PATTERNS) {
    const pattern = new RegExp(CAST_PATTERNS[to.kind]);
    const read = isNumeric(to) ? (text: string): unknown => convertNumber(text, to) : textReader(to);
    return (value) => (pattern.test(value as string) ? (read(value as string) ?? null) : null);
  }
  if (from.kind === "boolean" && to.kind === "int") return Number;
  if (from.kind === "timestamp" && to.kind === "date") return (value) => dayOf(value as Date);
  if (from.kind === "date" && to.kind === "timestamp") return (value) => new Date(value as string);
  return undefined;
}
