import { compareDecimals } from "./decimal.js";
import type { Type } from "./types.js";

export type Comparator = (a: unknown, b: unknown) => number;

/** Orders two values of one type, neither of them null. */
export function comparator(type: Type): Comparator {
  switch (type.kind) {
    case "text":
      return compareCodePoints as Comparator;
    case "decimal":
      return compareDecimals as Comparator;
    case "timestamp":
      return (a, b) => (a as Date).getTime() - (b as Date).getTime();
    case "bytes":
      return Buffer.compare as Comparator;
    default:
      return (a, b) => ((a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0);
  }
}

/** Null counts as the greatest value: last ascending, first descending. */
export function orderComparator(type: Type, descending: boolean): Comparator {
  const compare = comparator(type);
  const sign = descending ? -1 : 1;
  return (a, b) => sign * (a === null ? (b === null ? 0 : 1) : b === null ? -1 : compare(a, b));
}

/** JavaScript orders by UTF-16 unit, which puts an emoji before U+FF21. */
function compareCodePoints(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return (a.codePointAt(i) as number) - (b.codePointAt(i) as number);
  }
  return a.length - b.length;
}

/** The form in which `search` compares text. Lowering alone leaves two sigmas. */
export function foldCase(text: string): string {
  return text.toLowerCase().replaceAll("ς", "σ");
}
