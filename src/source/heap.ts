import { getHeapSpaceStatistics, getHeapStatistics } from "node:v8";
import { type LimitValues, limitExceeded } from "../limits.js";
import { sizeOf } from "./row-size.js";

/** The heap is nearly full when less than this share is free, or less than these bytes. */
const LEAST_FREE_SHARE = 0.15;
const LEAST_FREE_BYTES = 48 * 2 ** 20;

/**
 * The size of the part of the heap that keeps long-lived values, and how much of it is free. Garbage counts as used, but
 * it takes at most half of what would be free without it, because V8 collects before the heap has grown further.
 */
export function heapSpace(): { size: number; free: number } {
  const { heap_size_limit: total, used_heap_size: used } = getHeapStatistics();
  const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space");
  // The total includes three semi-spaces for new values, and this space is two of them.
  const size = total - 1.5 * (young?.space_size ?? 0);
  return { size, free: size - (used - (young?.space_used_size ?? 0)) };
}

function isHeapNearlyFull(): boolean {
  const { size, free } = heapSpace();
  return free < Math.max(size * LEAST_FREE_SHARE, Math.min(LEAST_FREE_BYTES, size / 3));
}

/** An answer that a caller asked for whole. It may exceed `limits.memory` for as long as the heap has room. */
export class WholeAnswer {
  readonly batches: unknown[][] = [];
  readonly #limits: LimitValues;
  /** How many of the batches `#bytes` includes. They are measured only once the heap is nearly full. */
  #measured = 0;
  #bytes = 0;

  constructor(limits: LimitValues) {
    this.#limits = limits;
  }

  add(batch: unknown[]): void {
    const { batches } = this;
    if (batches.push(batch) === 1 || batch.length === 0 || !isHeapNearlyFull()) return;
    while (this.#measured < batches.length) {
      this.#bytes += sizeOf(batches[this.#measured++]);
      if (this.#bytes <= this.#limits.memory) continue;
      const what = "The heap of this process is nearly full, and the memory of this answer";
      throw limitExceeded("memory", this.#limits, what, "Read it by stream() or page(), select fewer fields");
    }
  }

  values(): unknown[] {
    const { batches } = this;
    if (batches.length === 1) return batches[0];
    const values = new Array<unknown>(batches.reduce((sum, { length }) => sum + length, 0));
    let at = 0;
    for (const batch of batches) for (const value of batch) values[at++] = value;
    return values;
  }
}

/** Reads an answer to its end. */
export async function collect(batches: AsyncIterable<unknown[]>, limits: LimitValues): Promise<unknown[]> {
  const answer = new WholeAnswer(limits);
  for await (const batch of batches) answer.add(batch);
  return answer.values();
}
