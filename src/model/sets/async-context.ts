import { AsyncResource } from "node:async_hooks";

/** The async context in which something lazy was made, such as a request's `AsyncLocalStorage`. */
export interface Origin {
  readonly context: AsyncResource;
  readonly moment: Moment;
}

/** It lasts until an `await` in the code that is running now has called its operand's `then`. */
interface Moment {
  isOver: boolean;
}

const NOW = Promise.resolve();
let present: Moment | undefined;

export function currentOrigin(): Origin {
  if (!present) {
    const moment: Moment = { isOver: false };
    present = moment;
    NOW.then(() => {
      present = undefined;
    }).then(() => {
      moment.isOver = true;
    });
  }
  return { context: new AsyncResource("Setwise"), moment: present };
}

/**
 * What is awaited as soon as it is made runs in the context that made it, as a promise would. What was kept for later,
 * or fails there for want of a tenant, runs in the caller's.
 */
export function inOrigin<T>(origin: Origin | undefined, work: () => T): T {
  if (!origin || origin.moment.isOver) return work();
  try {
    return origin.context.runInAsyncScope(work);
  } catch {
    return work();
  }
}

/** A stream starts with its loop, which may run in another context than the one that asked for it. */
export function inThisContext<A, T>(open: (arg: A) => T): (arg: A) => T {
  const context = new AsyncResource("Setwise");
  return (arg) => context.runInAsyncScope(open, undefined, arg);
}
