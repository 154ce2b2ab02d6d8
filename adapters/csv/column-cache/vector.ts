import type { Column } from "../../../src/plan/table.js";
import type { Reader } from "../../../src/values/read.js";

interface Common {
  readonly bytes: number;
  /** A value that the caller may keep and change. */
  valueAt(row: number): unknown;
  /** What `keys` holds for a value; undefined if no row can have it. */
  keyOf(value: unknown): number | undefined;
}

/** Single precision, at half the memory, for a column in which it holds every value exactly. */
export type Floats = Float32Array | Float64Array;

/** Numbers and timestamps, as `toUnits` gives them. */
export interface Numbers extends Common {
  readonly kind: "numbers";
  readonly keys: Floats;
  readonly scale: number;
  /** No key is further from zero. */
  readonly bound: number;
}

/** Any other column: each different value once, and its number for each row. Null is number 0. */
export interface Dictionary extends Common {
  readonly kind: "dictionary";
  readonly keys: Int32Array;
  readonly size: number;
  /** The bytes of its largest value. */
  readonly widest: number;
}

/** One column of all of a table's rows. Two rows have the same key if they have the same value. */
export type Vector = Numbers | Dictionary;

/** Some rows of UTF-8. Cell `c` of row `r` starts at `marks[r * stride + c]`, and ends a byte before the next mark. */
export interface Grid {
  readonly bytes: Buffer;
  readonly marks: Int32Array;
  readonly stride: number;
  readonly rows: number;
}

/** Gathers a column's cells. It throws if one does not fit. */
export interface Builder {
  readonly column: Column;
  readonly bytes: number;
  /** Starts on a file, or starts on it again, at this row of the table. */
  begin(row: number, read: Reader): void;
  add(cell: unknown): void;
  addAll(grid: Grid, index: number): void;
  finish(): Vector;
}

/** What a vector costs even with no rows. */
export const OVERHEAD = 512;

export const QUOTE = 34;

/** A cell as the general reader gives it. */
export function cellText(bytes: Buffer, start: number, end: number): string | null {
  if (start === end) return null;
  if (bytes[start] !== QUOTE) return bytes.toString("utf8", start, end);
  return bytes.toString("utf8", start + 1, end - 1).replaceAll('""', '"');
}

/** The same keys, with room for at least `rows`. */
export function withRoom<T extends Floats | Int32Array>(keys: T, rows: number): T {
  if (rows <= keys.length) return keys;
  const larger = new (keys.constructor as new (length: number) => T)(Math.ceil(rows * 1.5));
  larger.set(keys);
  return larger;
}

/** The first keys, copied if that frees more than the copy takes. */
export function cutTo<T extends Floats | Int32Array>(keys: T, rows: number): T {
  return (rows * 2 > keys.length ? keys.subarray(0, rows) : keys.slice(0, rows)) as T;
}
