import { untilAborted } from "./abort.js";

/** Lets callers go one at a time, in the order in which they came. */
export class Turns {
  #last: Promise<void> = Promise.resolve();

  /** Waits for a turn, and gives the function that ends it. */
  take(): Promise<() => void> {
    const earlier = this.#last;
    return new Promise((granted) => {
      this.#last = new Promise((done) => void earlier.then(() => granted(done)));
    });
  }

  async run<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const done = await (signal ? untilAborted(this.take(), signal, (late) => late()) : this.take());
    try {
      return await work();
    } finally {
      done();
    }
  }
}
