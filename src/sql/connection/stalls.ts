import { SetwiseError } from "../../errors.js";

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
/** Transactions usually end by themselves, so they must stand still for so long before a reader gives way for them. */
const STUCK_MS = 1000;

/**
 * The paused statements of one pool. Their readers may be waiting for other statements, so if they hold
 * every connection that no transaction does, one must give way.
 */
export class Stalls {
  readonly #state: () => PoolState;
  readonly #stalled = new Set<Stalled>();
  readonly #transactions = new Set<object>();
  #stuckSince: number | undefined;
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
    if (removed) this.#stuckSince = undefined;
    if (this.#stalled.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    return removed;
  }

  /** Counts a transaction's connection until the function that it gives is called. */
  pin(transaction: object): () => void {
    this.#transactions.add(transaction);
    return () => {
      this.#transactions.delete(transaction);
      this.#stuckSince = undefined;
    };
  }

  spillAll(): void {
    for (const reader of this.#stalled) reader.spill();
  }

  relieve(): void {
    const { ending, waitingCount, max } = this.#state();
    if (ending)
      for (const reader of this.#stalled)
        reader.fail(new SetwiseError("closed", "The pool was closed in the middle of a stream."));
    else if (this.#isStuck(waitingCount, max)) this.#stalled.values().next().value?.spill();
  }

  #isStuck(waiting: number, max: number): boolean {
    const { size } = this.#stalled;
    if (size === 0 || waiting === 0 || size + this.#transactions.size < max) {
      this.#stuckSince = undefined;
      return false;
    }
    this.#stuckSince ??= performance.now();
    return size >= max || performance.now() - this.#stuckSince >= STUCK_MS;
  }
}
