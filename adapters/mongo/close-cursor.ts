import type { AbstractCursor } from "mongodb";

/** How long a cursor that nobody reads may keep a connection for its last batch. */
const PARTING_MS = 1000;
/** How long `killCursors` may wait for its reply, before its connection is given up. */
const CLOSING_MS = 2000;

/** What the driver asks of a `TimeoutContext`, with a socket timeout as its only limit. */
const CLOSING = {
  getSocketTimeoutMS: () => CLOSING_MS,
  csotEnabled: () => false,
  refreshed: (): object => CLOSING,
  addMaxTimeMSToCommand() {},
  refresh() {},
  clear() {},
};

/**
 * Makes closing an open cursor reach the server, in bounded time. `fetching` gives its last request for a batch.
 *
 * The driver ends the cursor's session when it is closed twice, or a batch arrives meanwhile, and then drops a
 * `killCursors` that is still waiting for a connection. So the cursor is closed once, after that request.
 * It also passes the cursor's signal to neither command. It gives `cursorOptions` to `getMore` and `timeoutContext` to
 * `killCursors`, though neither is part of its published interface.
 */
export function closeSafely(cursor: AbstractCursor, fetching: () => Promise<unknown> | undefined): void {
  const getMore = new AbortController();
  Object.assign(Reflect.get(cursor, "cursorOptions") ?? {}, { signal: getMore.signal });
  if (Reflect.get(cursor, "timeoutContext") === undefined)
    Reflect.defineProperty(cursor, "timeoutContext", {
      get: () => (Reflect.get(cursor, "isClosed") ? CLOSING : undefined),
      set() {},
    });

  const close = cursor.close.bind(cursor);
  async function closeAfterFetch(): Promise<void> {
    const timer = setTimeout(() => getMore.abort(), PARTING_MS).unref();
    await fetching()?.catch(() => {});
    clearTimeout(timer);
    await close();
  }
  let closing: Promise<void> | undefined;
  cursor.close = () => (closing ??= closeAfterFetch());
}
