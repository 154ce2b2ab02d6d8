import { setTimeout as sleep } from "node:timers/promises";
import { untilAborted } from "../../src/source/abort.js";
import type { Settings } from "./check-options.js";

/** Decides when a source's requests may start: how many at once, how often, and not while the server asks for quiet. */
export class Throttle {
  readonly #rate: Settings["rateLimit"];
  readonly #waiting: (() => void)[] = [];
  /** When the latest requests started, as many as the rate allows. */
  readonly #starts: number[] = [];
  #free: number;
  #pausedUntil = 0;

  constructor({ concurrency, rateLimit }: Settings) {
    this.#free = concurrency;
    this.#rate = rateLimit;
  }

  async run<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    await untilAborted(this.#take(), signal, () => this.#release());
    try {
      for (let wait = this.#wait(); wait > 0; wait = this.#wait()) await sleep(Math.ceil(wait), undefined, { signal });
      if (this.#rate && this.#starts.push(performance.now()) > this.#rate.requests) this.#starts.shift();
      return await work();
    } finally {
      this.#release();
    }
  }

  pause(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + ms);
  }

  #wait(): number {
    const rate = this.#rate;
    const allowed = rate && this.#starts.length === rate.requests ? this.#starts[0] + rate.per : 0;
    return Math.max(allowed, this.#pausedUntil) - performance.now();
  }

  async #take(): Promise<void> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((granted) => this.#waiting.push(granted));
  }

  #release(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#free++;
  }
}
