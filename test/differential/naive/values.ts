import { Exact } from "./exact.js";

/** Thrown where the rules allow several answers, so that the question proves nothing. */
export class Undecided extends Error {}

/** Thrown where the right outcome is an "overflow" error. */
export class Overflow extends Error {}

/** An array in no particular order. */
export class Bag extends Array {}

const isExact = ({ kind }) => kind === "int" || kind === "bigint" || kind === "decimal";

/** From a model's form of a value to the evaluator's. */
export function take(value, type) {
  if (value === null || value === undefined) return null;
  if (type.kind === "array") return value.map((item) => take(item, type.item));
  return isExact(type) ? Exact.of(value, type) : value;
}

/** And back. */
export function give(value) {
  if (value instanceof Exact) {
    if (value.type.kind !== "int") return value.type.kind === "bigint" ? value.digits : String(value);
    if (!Number.isSafeInteger(Number(value.digits))) throw new Overflow();
    return Number(value.digits);
  }
  if (Array.isArray(value)) return value.map(give);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, give(field)]));
}

export function float(value) {
  const number = typeof value === "number" ? value : Number(String(value));
  if (!Number.isFinite(number)) throw new Undecided("a float overflows, unless the plan never needs it");
  return number === 0 ? 0 : number;
}

/** A value in a type that is known to hold it. */
export function widen(value, type) {
  if (value === null) return null;
  return type.kind === "float" ? float(value) : isExact(type) ? value.as(type) : value;
}

/** Null is greater than every value, and equal to itself. */
export function compare(a, b) {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  if (a instanceof Exact && b instanceof Exact) return Math.sign(Number(a.sub(b).digits));
  if (typeof a === "number" || typeof b === "number") return Math.sign(float(a) - float(b));
  // The order of UTF-8 bytes is the order of code points.
  if (typeof a === "string" || a instanceof Uint8Array) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return Math.sign(Number(a) - Number(b));
}

/** Equality of two values that are not null. Text equals a key of another type only if it is how that key is written. */
export function matches(a, aType, b, bType) {
  if ((aType.kind === "text") === (bType.kind === "text")) return compare(a, b) === 0;
  const [text, key] = aType.kind === "text" ? [a, String(b)] : [b, String(a)];
  return text === key || text === key.toUpperCase();
}

export function sum(values, type) {
  if (type.kind !== "float") return values.reduce((total, value) => total.add(value), Exact.of(0)).as(type);
  const terms = values.filter((value) => value !== 0);
  if (terms.length > 2 && !terms.every((value) => Math.abs(value) < 2 ** 28 && Number.isInteger(value * 2 ** 16)))
    throw new Undecided("a sum of floats depends on the order of its terms");
  return float(terms.reduce((total, value) => total + value, 0));
}
