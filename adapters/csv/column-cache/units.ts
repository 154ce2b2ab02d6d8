import { toScaled, unitsAt } from "../../../src/values/decimal.js";
import { fromScaled } from "../../../src/values/numbers.js";
import { isExact, type Type } from "../../../src/values/types.js";

// Values as doubles. An exact number is a count of units of ten to the power of minus `scale`, and is exact up to
// `SAFE`. A timestamp is its milliseconds, a boolean is 0 or 1, and null is NaN.

export const SAFE = Number.MAX_SAFE_INTEGER;

/** The powers of ten that a double holds exactly. */
export const POWERS: readonly number[] = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** Undefined if a double cannot hold the value at this scale. */
export function toUnits(value: unknown, type: Type, scale: number): number | undefined {
  if (value === null) return Number.NaN;
  if (!isExact(type) || (scale === 0 && Number.isSafeInteger(value))) return Number(value);
  const units = Number(unitsAt(toScaled(value), scale));
  return Number.isSafeInteger(units) ? units : undefined;
}

/** Converts units that are not null. */
export function fromUnits(type: Type, scale: number): (units: number) => unknown {
  if (type.kind === "timestamp") return (ms) => new Date(ms);
  if (type.kind === "boolean") return (bit) => bit === 1;
  if (type.kind === "float" || (type.kind === "int" && scale === 0)) return (units) => units + 0;
  if (type.kind !== "decimal" || type.scale !== scale || scale === 0)
    return (units) => fromScaled({ units: BigInt(units), scale }, type);
  return (units) => {
    const digits = String(Math.abs(units)).padStart(scale + 1, "0");
    return `${units < 0 ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  };
}
