import type { Row } from "../plan/evaluate.js";
import type { Batches } from "./run.js";
import { SIZES } from "./sizes.js";

export function* inBatches(rows: readonly Row[]): Iterable<Row[]> {
  for (let start = 0; start < rows.length; start += SIZES.batch) yield rows.slice(start, start + SIZES.batch);
}

/** Regroups rows into windows of `size`. Only the last may be smaller, and none is empty. */
export async function* windows<T>(batches: AsyncIterable<T[]> | Iterable<T[]>, size: number): AsyncIterable<T[]> {
  let window: T[] = [];
  for await (const batch of batches) {
    for (const row of batch) {
      if (window.push(row) < size) continue;
      yield window;
      window = [];
    }
  }
  if (window.length > 0) yield window;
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

/**
 * Reads up to `limit` streams at once and yields their batches as they come.
 * Each stream is at most one batch ahead of the reader.
 */
export async function* merge(streams: AsyncIterable<Batches>, limit: number): Batches {
  const supply = streams[Symbol.asyncIterator]();
  const open = new Set<AsyncIterator<unknown>>([supply]);
  const arrived: (() => Row[] | undefined)[] = [];
  let wake: (() => void) | undefined;
  let supplying = false;

  // A queue, since racing the same pending promise again and again would hold every batch in memory.
  function pull<T>(from: AsyncIterator<T>, take: (value: T) => Row[] | undefined): void {
    const arrive = (handle: () => Row[] | undefined): void => {
      arrived.push(handle);
      wake?.();
    };
    from.next().then(
      (result) => arrive(() => (result.done ? void open.delete(from) : take(result.value))),
      (error: unknown) =>
        arrive(() => {
          throw error;
        }),
    );
  }

  function read(stream: AsyncIterator<Row[]>): void {
    pull(stream, (batch) => {
      read(stream);
      return batch;
    });
  }

  function start(batches: Batches): undefined {
    const stream = batches[Symbol.asyncIterator]();
    supplying = false;
    open.add(stream);
    read(stream);
  }

  try {
    while (open.size > 0) {
      if (!supplying && open.has(supply) && open.size <= limit) {
        supplying = true;
        pull(supply, start);
      }
      if (arrived.length === 0) await new Promise<void>((resolve) => (wake = resolve));
      const batch = arrived.shift()?.();
      if (batch) yield batch;
    }
  } finally {
    // Not awaited: a stream that is still fetching ends only once the run's signal has stopped it.
    for (const stream of open) stream.return?.().catch(() => {});
  }
}
