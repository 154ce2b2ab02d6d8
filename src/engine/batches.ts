import type { Row } from "../plan/evaluate.js";
import { pause } from "../source/pace.js";
import { BATCH_BYTES, Batch, batchesOf, wideBytes } from "../source/row-size.js";
import type { Batches } from "./run.js";
import { SIZES } from "./sizes.js";

export function* inBatches(rows: readonly Row[]): Iterable<Row[]> {
  for (let start = 0; start < rows.length; start += SIZES.batch) yield rows.slice(start, start + SIZES.batch);
}

/**
 * Rows that are at hand, in batches between which a timeout or an abort is heard. They are measured only if their holder
 * has counted `wide` bytes.
 */
export async function* paced(rows: readonly Row[], wide: number, signal: AbortSignal): Batches {
  for (const batch of wide > BATCH_BYTES ? batchesOf(rows, SIZES.batch) : inBatches(rows)) {
    if (rows.length > batch.length) await pause(signal);
    yield batch;
  }
}

export interface Window<T> {
  readonly rows: T[];
  /** It reached one of its bounds, so more may follow. */
  readonly isFull: boolean;
}

/** Regroups rows into windows of `maxRows` and `maxBytes` wide bytes. They may start at `first` rows and grow. None is empty. */
export async function* windows<T>(
  batches: AsyncIterable<T[]> | Iterable<T[]>,
  maxRows: number,
  maxBytes: number,
  first = maxRows,
): AsyncIterable<Window<T>> {
  const window = new Batch<T>(Math.min(first, maxRows), maxBytes);
  for await (const batch of batches) {
    for (const row of batch) {
      if (!window.add(row)) continue;
      yield { rows: window.take(), isFull: true };
      window.maxRows = Math.min(window.maxRows * 8, maxRows);
    }
  }
  if (window.rows.length > 0) yield { rows: window.take(), isFull: false };
}

/**
 * A row to append values of this size to. The operators below may keep their rows for long, and would keep wide values
 * alive with them, so those go into a copy.
 */
export function extensible(row: Row, size: number): Row {
  return wideBytes(size) > 0 ? row.slice() : row;
}

/** Calls `spent` with each stretch of time in which the reader waits. */
export async function* timed(batches: Batches, spent: (ms: number, rows: number) => void): Batches {
  let start = performance.now();
  let waiting = true;
  try {
    for await (const batch of batches) {
      spent(performance.now() - start, batch.length);
      waiting = false;
      yield batch;
      waiting = true;
      start = performance.now();
    }
  } finally {
    if (waiting) spent(performance.now() - start, 0);
  }
}
