import { SetwiseError } from "../errors.js";
import { addScaled, formatScaled, multiplyScaled, type Scaled, toScaled, unitsAt } from "./decimal.js";
import { scaleOf, type Type } from "./types.js";

/**
 * Inside a query, an int past the safe range is held as a bigint, so that no step rounds it.
 * It is an error only if it reaches the answer.
 */
export function wideInt(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

/** The value in a numeric type; undefined if the type is exact and cannot hold it. */
export function fromScaled(value: Scaled, type: Type): unknown {
  if (type.kind === "decimal") return formatScaled(value, type.scale);
  if (type.kind === "float") return finite(Number(formatScaled(value, value.scale)));
  const units = unitsAt(value, 0);
  return units === undefined || type.kind === "bigint" ? units : wideInt(units);
}

export function convertNumber(value: unknown, to: Type): unknown {
  if (to.kind === "float") return finite(Number(value));
  return to.kind === "int" && Number.isSafeInteger(value) ? value : fromScaled(toScaled(value), to);
}

export function zeroOf(type: Type): unknown {
  return type.kind === "decimal" ? formatScaled({ units: 0n, scale: 0 }, scaleOf(type)) : convertNumber(0, type);
}

/** Adding zero turns -0 into 0, which stores do not tell apart. */
export function finite(value: number): number {
  if (Number.isFinite(value)) return value + 0;
  throw new SetwiseError("overflow", "A calculation went past the largest float.");
}

const NATIVE = {
  add: (a: number, b: number): number => a + b,
  sub: (a: number, b: number): number => a - b,
  mul: (a: number, b: number): number => a * b,
};

const EXACT = {
  add: addScaled,
  sub: (a: Scaled, b: Scaled): Scaled => addScaled(a, b, -1n),
  mul: multiplyScaled,
};

export function arithmetic(op: keyof typeof NATIVE, type: Type): (a: unknown, b: unknown) => unknown {
  const native = NATIVE[op];
  if (type.kind === "float") return (a, b) => finite(native(a as number, b as number));
  const exact = (a: unknown, b: unknown): unknown => fromScaled(EXACT[op](toScaled(a), toScaled(b)), type);
  if (type.kind !== "int") return exact;
  return (a, b) => {
    const result = typeof a === "number" && typeof b === "number" ? native(a, b) : Number.NaN;
    return Number.isSafeInteger(result) ? result + 0 : exact(a, b);
  };
}
