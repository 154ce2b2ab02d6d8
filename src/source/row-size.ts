import type { LimitValues } from "../limits.js";
import { isPlainObject } from "../values/json.js";

// Batches and windows have a bound in rows and a bound in bytes. Only the bytes past a narrow row's size count towards
// the second. They are called wide bytes. So narrow rows are batched by their number alone.

/** The size of a row of about five short values. */
const NARROW_ROW = 256;
/** The wide bytes of one batch that passes from a source or an operator to its reader. */
export const BATCH_BYTES = 2 ** 20;
/** The most wide bytes in a window of a stream, a chunk of keys or a batch of a write. */
const WINDOW_BYTES = 2 ** 24;
/** A whole answer is held anyway, so its windows can be larger. */
export const WHOLE_WINDOW_BYTES = 2 ** 27;

/** Records share the names of their properties. An object with more or longer names than this is a map, and owns them. */
const SHARED_NAMES = 32;

/** Roughly what a value takes in memory. Text counts two bytes a character, which is the most that V8 spends. */
export function sizeOf(value: unknown): number {
  if (typeof value === "string") return 32 + value.length * 2;
  if (typeof value !== "object" || value === null) return typeof value === "bigint" ? 32 : 16;
  return Array.isArray(value) ? sizeOfArray(value) : sizeOfObject(value);
}

/** Every row passes through here, so the usual values are measured without a call. */
function sizeOfArray(values: readonly unknown[]): number {
  let size = 64;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    size += typeof value === "number" ? 16 : typeof value === "string" ? 32 + value.length * 2 : sizeOf(value);
  }
  return size;
}

function sizeOfObject(object: object): number {
  if (object instanceof Date) return 104;
  if (ArrayBuffer.isView(object)) return 112 + object.byteLength;
  let size = 64;
  // Such as a set in a row that is to be written. It is no data of the row's.
  if (!isPlainObject(object)) return size;
  let count = 0;
  for (const name of Object.keys(object)) {
    size += sizeOf(object[name]);
    if (++count > SHARED_NAMES || name.length > SHARED_NAMES) size += sizeOf(name);
  }
  return size;
}

/** The size of a caller's row that is yet to be checked. One that holds itself counts nothing, as its check will fail. */
export function sizeOfUnchecked(row: unknown): number {
  try {
    return sizeOf(typeof row === "object" && row !== null ? Object.values(row) : row);
  } catch {
    return 0;
  }
}

/** The part of a row's size that is past a narrow row's. */
export function wideBytes(size: number): number {
  return size > NARROW_ROW ? size - NARROW_ROW : 0;
}

/** The wide bytes that a window may hold: an eighth of the limit, so that the windows of several steps fit together. */
export function windowBytes({ memory }: LimitValues, most = WINDOW_BYTES): number {
  return Math.max(BATCH_BYTES, Math.min(memory / 8, most));
}

/** Collects rows until they reach a bound in rows or in wide bytes. */
export class Batch<T> {
  rows: T[] = [];
  /** The wide bytes of its rows. */
  bytes = 0;
  maxRows: number;
  readonly #maxBytes: number;

  constructor(maxRows: number, maxBytes = BATCH_BYTES) {
    this.maxRows = maxRows;
    this.#maxBytes = maxBytes;
  }

  get isFull(): boolean {
    return this.rows.length >= this.maxRows || this.bytes >= this.#maxBytes;
  }

  /** Says whether the batch is now full. */
  add(row: T, size = sizeOf(row)): boolean {
    this.rows.push(row);
    this.bytes += wideBytes(size);
    return this.isFull;
  }

  /** Gives the rows, and starts the next batch. */
  take(): T[] {
    const { rows } = this;
    this.rows = [];
    this.bytes = 0;
    return rows;
  }
}

/** Splits rows into batches. None is empty. */
export function* batchesOf<T>(rows: Iterable<T>, maxRows: number, maxBytes?: number): Generator<T[]> {
  const batch = new Batch<T>(maxRows, maxBytes);
  for (const row of rows) if (batch.add(row)) yield batch.take();
  if (batch.rows.length > 0) yield batch.take();
}
