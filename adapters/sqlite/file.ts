import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { untilAborted } from "../../src/source/abort.js";
import { Turns } from "../../src/source/turns.js";
import type { Stalls } from "../../src/sql/connection/stalls.js";

const LONGEST_PAUSE_MS = 50;

export function isBusy(error: unknown): boolean {
  return String((error as { code?: unknown } | undefined)?.code).startsWith("SQLITE_BUSY");
}

/** The same for every path to one file, which need not exist yet. */
export function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}

/**
 * What all of this process's connections to one file share. SQLite itself would wait for a lock with the event loop
 * stopped, so whoever holds it here could never let go. All waiting is done in this class instead.
 */
export class SharedFile {
  static readonly #files = new Map<string, SharedFile>();
  /** The paused streams of each source. Without a write-ahead log, they keep writers from committing. */
  readonly stalls = new Set<Stalls>();
  /** How many statements are giving rows. */
  reading = 0;
  readonly #turns = new Turns();
  #handedOver = 0;

  static at(path: string): SharedFile {
    const real = realPath(path);
    if (!SharedFile.#files.has(real)) SharedFile.#files.set(real, new SharedFile());
    return SharedFile.#files.get(real) as SharedFile;
  }

  /** Waits to be the one writer. It gives up only if one other keeps its turn for the whole `patience`. */
  async turn(patience: number, signal: AbortSignal): Promise<() => void> {
    const stuck = new AbortController();
    const check = (): void => {
      const left = this.#handedOver + patience - performance.now();
      if (left > 0) timer = setTimeout(check, left);
      else
        stuck.abort(Object.assign(new Error("another transaction keeps the database locked"), { code: "SQLITE_BUSY" }));
    };
    let timer = setTimeout(check, patience);
    const taking = untilAborted(this.#turns.take(), stuck.signal, (late) => late());
    const done = await untilAborted(taking, signal, (late) => late()).finally(() => clearTimeout(timer));
    return () => {
      this.#handedOver = performance.now();
      done();
    };
  }

  /** Tries again while the file is locked. If `byReaders`, this process's own streams may be the cause. */
  async whenFree<T>(work: () => T, patience: number, signal: AbortSignal, byReaders: boolean): Promise<T> {
    let since = performance.now();
    for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      try {
        return work();
      } catch (error) {
        if (!isBusy(error)) throw error;
        if (byReaders && this.reading > 0) {
          for (const stalls of this.stalls) stalls.spillAll();
          since = performance.now();
        } else if (performance.now() - since >= patience) throw error;
      }
      await sleep(pause);
      signal.throwIfAborted();
    }
  }
}
