import { SetwiseError } from "../errors.js";

/** A statement whose reader has fallen behind. */
export interface Stalled {
  /** Takes the rest of its rows into memory, which frees its connection. */
  spill(): void;
  fail(error: unknown): void;
}

export interface PoolState {
  readonly ending: boolean;
  readonly waitingCount: number;
  /** The most connections that it opens. */
  readonly max: number;
}

const CHECK_EVERY_MS = 50;

/**
 * The paused statements of one pool. Their readers may be waiting for other statements, so if they hold
 * every connection, one must give way.
 */
export class Stalls {
  readonly #state: () => PoolState;
  readonly #stalled = new Set<Stalled>();
  #timer: NodeJS.Timeout | undefined;

  constructor(state: () => PoolState) {
    this.#state = state;
  }

  add(reader: Stalled): void {
    this.#stalled.add(reader);
    // The pool's owner may ask it for a connection too, and it has no event for that.
    this.#timer ??= setInterval(() => this.relieve(), CHECK_EVERY_MS).unref();
    this.relieve();
  }

  remove(reader: Stalled): boolean {
    const removed = this.#stalled.delete(reader);
    if (this.#stalled.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    return removed;
  }

  spillAll(): void {
    for (const reader of this.#stalled) reader.spill();
  }

  relieve(): void {
    const { ending, waitingCount, max } = this.#state();
    if (ending)
      for (const reader of this.#stalled)
        reader.fail(new SetwiseError("closed", "The pool was closed in the middle of a stream."));
    else if (waitingCount > 0 && this.#stalled.size >= max) this.#stalled.values().next().value?.spill();
  }
}
