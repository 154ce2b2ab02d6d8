import { convertNumber } from "./numbers.js";
import { commonType, isComparable, isNumeric, sameType, type Type } from "./types.js";

/** A primitive that is the same for equal values, for use in a `Map` or `Set`. */
export type Hash = unknown;

const uuid = (hex: string): string => `${hex}{8}(-${hex}{4}){3}-${hex}{12}`;

/**
 * The text that stands for a key of another type. Each key has a few such spellings that can be listed,
 * so a reference finds the same rows from either end: "7" is 7, but "007" is only text.
 */
export const KEY_PATTERNS: Readonly<Record<string, string>> = {
  int: "^(0|-?[1-9][0-9]{0,99})$",
  bigint: "^(0|-?[1-9][0-9]{0,99})$",
  uuid: `^(${uuid("[0-9a-f]")}|${uuid("[0-9A-F]")})$`,
  objectId: "^([0-9a-f]{24}|[0-9A-F]{24})$",
};

/** The type in which two keys are compared; undefined if they can never match. */
export function keyType(a: Type, b: Type): Type | undefined {
  if (!isComparable(a) || !isComparable(b)) return undefined;
  if (a.kind === "text" && b.kind in KEY_PATTERNS) return b;
  if (b.kind === "text" && a.kind in KEY_PATTERNS) return a;
  return commonType(a, b);
}

/** Reads text as a key of another type; null if it spells none. */
export function textToKey(to: Type): (text: string) => unknown {
  const pattern = new RegExp(KEY_PATTERNS[to.kind]);
  return (text) => (!pattern.test(text) ? null : isNumeric(to) ? convertNumber(text, to) : text.toLowerCase());
}

/** Appends to `found` every value that a column of type `to` could hold to match a key of type `from`. */
export function speller(from: Type, to: Type): (key: unknown, found: unknown[]) => void {
  if (to.kind === "text" && from.kind !== "text") {
    return (key, found) => {
      const text = String(key);
      found.push(text);
      if (text !== text.toUpperCase()) found.push(text.toUpperCase());
    };
  }
  const same = sameType(from, to);
  return (key, found) => {
    const value = same ? key : convertNumber(key, to);
    if (value !== undefined && !(to.kind === "int" && typeof value === "bigint")) found.push(value);
  };
}

export function hasher(type: Type): (value: unknown) => Hash {
  if (type.kind === "timestamp") return (value) => value && (value as Date).getTime();
  if (type.kind === "bytes") return (value) => value && Buffer.from(value as Uint8Array).toString("hex");
  return (value) => value;
}

/** Hashes several values at once. Each part carries its length, so no two tuples run together. */
export function tupleHasher(types: readonly Type[]): (values: readonly unknown[]) => Hash {
  const hashers = types.map(hasher);
  if (hashers.length === 1) return (values) => hashers[0](values[0]);
  return (values) => {
    let hash = "";
    for (let i = 0; i < hashers.length; i++) {
      const part = values[i] === null ? undefined : String(hashers[i](values[i]));
      hash += part === undefined ? "-" : `${part.length}:${part}`;
    }
    return hash;
  };
}
