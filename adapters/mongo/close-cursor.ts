import type { AbstractCursor, MongoClient } from "mongodb";

/** How long a cursor that nobody reads may keep a connection for its last batch. */
const PARTING_MS = 1000;
/** How long `killCursors` may wait for its reply, before its connection is given up. */
const CLOSING_MS = 2000;

/**
 * Makes closing an open cursor reach the server, in bounded time. `fetching` gives its last request for a batch.
 *
 * The driver ends the cursor's session when it is closed twice, or a batch arrives meanwhile, and then drops a
 * `killCursors` that is still waiting for a connection. So the cursor is closed once, after that request.
 * It also passes the cursor's signal to neither command. It gives `cursorOptions` to `getMore` and `timeoutContext` to
 * `killCursors`, though neither is part of its published interface.
 */
export function closeSafely(
  cursor: AbstractCursor,
  client: MongoClient,
  fetching: () => Promise<unknown> | undefined,
): void {
  const getMore = new AbortController();
  Object.assign(Reflect.get(cursor, "cursorOptions") ?? {}, { signal: getMore.signal });
  if (Reflect.get(cursor, "timeoutContext") === undefined)
    Reflect.defineProperty(cursor, "timeoutContext", {
      get: () => (Reflect.get(cursor, "isClosed") ? closingContext(client) : undefined),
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

/** What the driver asks of a `TimeoutContext`, whose class it does not export. */
function closingContext({ options: { serverSelectionTimeoutMS } }: MongoClient): object {
  return {
    getSocketTimeoutMS: () => CLOSING_MS,
    get serverSelectionTimeout() {
      return serverSelectionTimeoutMS > 0 ? timeout(serverSelectionTimeoutMS) : null;
    },
    clearServerSelectionTimeout: true,
    csotEnabled: () => false,
    refreshed() {
      return this;
    },
    addMaxTimeMSToCommand() {},
    refresh() {},
    clear() {},
  };
}

/** Likewise of a `Timeout`. */
function timeout(ms: number): object {
  let timer: NodeJS.Timeout;
  const expiry = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error("The cursor's server was not found.")), ms);
  });
  return Object.assign(expiry, { throwIfExpired() {}, clear: () => clearTimeout(timer) });
}
