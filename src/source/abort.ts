import { SetwiseError } from "../errors.js";

/** Why work is stopped when its last reader has left. */
export const ABANDONED = new SetwiseError("aborted", "The result is no longer needed.");

/** Stops waiting for work that cannot itself be stopped. `discard` is given a result that comes too late. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal, discard?: (late: T) => void): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work
      .then((result) => (signal.aborted ? discard?.(result) : resolve(result)), reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}
