import type pg from "pg";
import { SetwiseError } from "../../src/errors.js";
import { untilAborted } from "../../src/source/abort.js";

/** A statement whose reader has fallen behind. */
export interface Stalled {
  /** Takes the rest of its rows into memory, which frees its connection. */
  spill(): void;
  fail(error: unknown): void;
}

const CHECK_EVERY_MS = 50;

/**
 * The paused statements of one pool. Their readers may be waiting for other statements, so if they hold
 * every connection, one must give way.
 */
export class Stalls {
  readonly #pool: pg.Pool;
  readonly #stalled = new Set<Stalled>();
  #timer: NodeJS.Timeout | undefined;

  constructor(pool: pg.Pool) {
    this.#pool = pool;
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

  relieve(): void {
    const { ending, waitingCount, options } = this.#pool;
    if (ending)
      for (const reader of this.#stalled)
        reader.fail(new SetwiseError("closed", "The pool was closed in the middle of a stream."));
    else if (waitingCount > 0 && this.#stalled.size >= options.max) this.#stalled.values().next().value?.spill();
  }
}

const stallsByPool = new WeakMap<pg.Pool, Stalls>();

export function stallsOf(pool: pg.Pool): Stalls {
  if (!stallsByPool.has(pool)) stallsByPool.set(pool, new Stalls(pool));
  return stallsByPool.get(pool) as Stalls;
}

export function connect(pool: pg.Pool, stalls: Stalls, signal: AbortSignal): Promise<pg.PoolClient> {
  const connecting = pool.connect();
  stalls.relieve();
  return untilAborted(connecting, signal, (client) => client.release());
}
