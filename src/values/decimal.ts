/** An exact number: `units` divided by ten to the power of `scale`. */
export interface Scaled {
  readonly units: bigint;
  readonly scale: number;
}

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,4}))?$/;
const CANONICAL = /^(?:-(?=.*[1-9]))?(?:0|[1-9]\d*)(?:\.\d+)?$/;

export function parseScaled(text: string): Scaled | undefined {
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const units = BigInt(`${sign}${whole}${fraction}`);
  const scale = fraction.length - Number(exponent);
  return scale >= 0 ? { units, scale } : { units: units * power(-scale), scale: 0 };
}

/** A float counts as the shortest decimal that prints it. */
export function toScaled(value: unknown): Scaled {
  if (typeof value === "bigint") return { units: value, scale: 0 };
  if (Number.isSafeInteger(value)) return { units: BigInt(value as number), scale: 0 };
  return parseScaled(String(value)) as Scaled;
}

/** The units at another scale; undefined if digits would be lost. */
export function unitsAt({ units, scale }: Scaled, target: number): bigint | undefined {
  if (target >= scale) return target === scale ? units : units * power(target - scale);
  const divisor = power(scale - target);
  return units % divisor === 0n ? units / divisor : undefined;
}

/** Writes exactly `scale` digits after the point or, with no scale, as few as the value needs. */
export function formatScaled(value: Scaled, scale: number | undefined): string | undefined {
  const places = scale ?? value.scale;
  const units = unitsAt(value, places);
  if (units === undefined) return undefined;
  const digits = (units < 0n ? -units : units).toString().padStart(places + 1, "0");
  const point = digits.length - places;
  let end = digits.length;
  if (scale === undefined) while (end > point && digits[end - 1] === "0") end--;
  return `${units < 0n ? "-" : ""}${digits.slice(0, point)}${end > point ? "." : ""}${digits.slice(point, end)}`;
}

export function parseDecimal(text: string, scale: number | undefined): string | undefined {
  const point = text.indexOf(".");
  const places = point < 0 ? 0 : text.length - point - 1;
  if (places === scale && CANONICAL.test(text)) return text;
  const value = parseScaled(text);
  return value && formatScaled(value, scale);
}

export function addScaled(a: Scaled, b: Scaled, sign = 1n): Scaled {
  const scale = Math.max(a.scale, b.scale);
  return { units: (unitsAt(a, scale) as bigint) + sign * (unitsAt(b, scale) as bigint), scale };
}

export function multiplyScaled(a: Scaled, b: Scaled): Scaled {
  return { units: a.units * b.units, scale: a.scale + b.scale };
}

/** Halves round away from zero. */
export function roundScaled(value: Scaled, scale: number): Scaled {
  if (value.scale <= scale) return value;
  const divisor = power(value.scale - scale);
  return { units: (value.units + (value.units < 0n ? -divisor : divisor) / 2n) / divisor, scale };
}

export function compareDecimals(a: string, b: string): number {
  if (a === b) return 0;
  // Rounding to a float never reverses an order, so only a tie needs the exact digits.
  return Number(a) - Number(b) || Math.sign(Number(addScaled(toScaled(a), toScaled(b), -1n).units));
}

function power(exponent: number): bigint {
  return 10n ** BigInt(exponent);
}
