import { getHeapStatistics } from "node:v8";

/** Text is held on the heap, so a small heap lowers the default. */
export function defaultMemory(): number {
  return Math.min(256 * 2 ** 20, Math.floor(getHeapStatistics().heap_size_limit / 8));
}

interface Sized {
  readonly bytes: number;
}

/** The memory that one source's columns and indexes share. What was used longest ago goes first. */
export class Budget {
  readonly limit: number;
  /** In order of use, each with the function that forgets it. */
  readonly #kept = new Map<Sized, () => void>();
  #used = 0;
  #reserved = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  get used(): number {
    return this.#used + this.#reserved;
  }

  keep(item: Sized, forget: () => void): void {
    this.#kept.set(item, forget);
    this.#used += item.bytes;
    this.#trim();
  }

  touch(item: Sized): void {
    const forget = this.#kept.get(item);
    if (forget && this.#kept.delete(item)) this.#kept.set(item, forget);
  }

  free(item: Sized): void {
    this.#kept.get(item)?.();
    if (this.#kept.delete(item)) this.#used -= item.bytes;
  }

  /** Makes room for columns that are being read or, with a negative number, gives it back. False if there is none. */
  reserve(bytes: number): boolean {
    if (this.#reserved + bytes > this.limit) return false;
    this.#reserved += bytes;
    this.#trim();
    return true;
  }

  clear(): void {
    for (const item of this.#kept.keys()) this.free(item);
  }

  #trim(): void {
    for (const item of this.#kept.keys()) {
      if (this.used <= this.limit) return;
      this.free(item);
    }
  }
}
