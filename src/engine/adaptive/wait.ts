import { untilAborted } from "../../source/abort.js";

/** Gives undefined if the work takes longer than `ms`, and lets it go on. However the wait ends, its timer does too. */
export function waitAtMost<T>(ms: number, work: Promise<T>, signal?: AbortSignal): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, ms, undefined);
  });
  const first = Promise.race([work, late]);
  return (signal ? untilAborted(first, signal) : first).finally(() => clearTimeout(timer));
}
