import { setTimeout as sleep } from "node:timers/promises";

// These are the figures of MongoDB's drivers for running a transaction or its commit again.
const FIRST_MS = 5;
const GROWTH = 1.5;
const LONGEST_MS = 500;
const TOTAL_MS = 120_000;

/** Growing, random pauses between attempts, for two minutes at most. */
export class Backoff {
  readonly #signal: AbortSignal;
  readonly #end = performance.now() + TOTAL_MS;
  #ms = FIRST_MS;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  /** Waits before the next attempt. Gives false if there should be none: the time is up, or the signal has aborted. */
  async wait(): Promise<boolean> {
    this.#ms = Math.min(this.#ms * GROWTH, LONGEST_MS);
    if (performance.now() >= this.#end) return false;
    return sleep(Math.random() * this.#ms, true, { signal: this.#signal }).catch(() => false);
  }
}
