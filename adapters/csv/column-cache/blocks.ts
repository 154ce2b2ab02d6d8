import { pause } from "../../../src/source/pace.js";

/** How many rows are worked on at a time. */
export const BLOCK = 2048;

/** Works through `count` items in blocks, and lets other work run between them. False if the work gave false, which ends it. */
export async function inBlocks(
  count: number,
  signal: AbortSignal,
  work: (from: number, to: number) => unknown,
): Promise<boolean> {
  for (let from = 0; from < count; from += BLOCK) {
    const turn = before(from, signal);
    if (turn) await turn;
    if (work(from, Math.min(from + BLOCK, count)) === false) return false;
  }
  return true;
}

/** Lets other work run between blocks that their reader works on. */
export async function* paced<T>(blocks: Iterable<T>, signal: AbortSignal): AsyncGenerator<T> {
  let done = 0;
  for (const block of blocks) {
    const turn = before(done++, signal);
    if (turn) await turn;
    yield block;
  }
}

/** Work of one block is too short to pause for. */
function before(done: number, signal: AbortSignal): Promise<void> | undefined {
  signal.throwIfAborted();
  return done > 0 ? pause(signal) : undefined;
}
