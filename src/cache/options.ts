import { SetwiseError } from "../errors.js";
import { checkKeys, hintFor } from "../source/arguments.js";
import { show } from "../values/write.js";
import type { SharedCache } from "./shared-cache.js";

/** How old a cached result may be. A write through Setwise invalidates it sooner. */
export interface CachedOptions {
  /** The age, in milliseconds, past which a result is read again. It bounds how long others' writes go unseen. */
  readonly ttl: number;
}

/** A federation's tiers. Nothing is cached until a set or a table asks, with `cached`. */
export interface CacheOptions {
  /** The tier that processes share, such as `redis(url)`. Every process that writes needs it too. */
  readonly shared?: SharedCache | undefined;
  /** Starts every key in the shared tier. Only processes with the same namespace invalidate each other. */
  readonly namespace?: string | undefined;
  /** The size of the tier in this process. 64 MiB by default. */
  readonly maxBytes?: number | undefined;
  /** A larger result is not cached. 4 MiB by default. */
  readonly maxEntryBytes?: number | undefined;
  /** For this many milliseconds, a write by another process may go unseen, and local hits skip the shared tier. */
  readonly staleness?: number | undefined;
}

export interface Settings {
  readonly shared: SharedCache | undefined;
  readonly namespace: string;
  readonly maxBytes: number;
  readonly maxEntryBytes: number;
  readonly staleness: number;
}

/** A time to live in milliseconds, or false for no caching. */
export type Ttl = number | false;

/** What other libraries' caches take beside a ttl. */
const FOREIGN = ["key", "tag", "tags", "swr", "autoInvalidate"];

export function ttlOf(options: CachedOptions | false, fail: (problem: string) => never): Ttl {
  if (options === false) return false;
  const ttl = options?.ttl;
  const foreign = FOREIGN.find((key) => key in Object(options));
  if (foreign) return fail(`takes only a ttl, not "${foreign}": keys and invalidation follow from the query`);
  if (typeof ttl === "number" && ttl > 0 && ttl <= Number.MAX_SAFE_INTEGER) return ttl;
  return fail(`needs { ttl } with a positive number of milliseconds, or false, not ${show(options)}`);
}

export function settingsOf(options: CacheOptions = {}): Settings {
  const fail = (problem: string): never => {
    throw new SetwiseError("invalid_model", `The option cache${problem}.`);
  };
  // What was given is not shown here, since it may be a URL with a password.
  if (typeof options !== "object" || options === null || "tokens" in options)
    fail(" must be an object, such as { shared: redis(url) }");
  checkKeys("The option cache", options, ["shared", "namespace", "maxBytes", "maxEntryBytes", "staleness"], {
    ttl: "Nothing is cached until a set or a table asks, with cached({ ttl }).",
    ...hintFor("redis url", "Write { shared: redis(url) }."),
  });
  const {
    shared,
    namespace = "setwise",
    maxBytes = 64 * 2 ** 20,
    maxEntryBytes = 4 * 2 ** 20,
    staleness = 0,
  } = options;
  if (shared !== undefined && typeof shared?.tokens !== "function")
    fail(".shared must come from an adapter, such as redis(url)");
  if (typeof namespace !== "string" || namespace === "") fail(`.namespace must be text, not ${show(namespace)}`);
  for (const [name, bytes] of Object.entries({ maxBytes, maxEntryBytes }))
    if (!Number.isSafeInteger(bytes) || bytes < 1)
      fail(`.${name} must be a whole number of 1 or more, not ${show(bytes)}`);
  if (!Number.isFinite(staleness) || staleness < 0)
    fail(`.staleness must be a number of milliseconds, not ${show(staleness)}`);
  return { shared, namespace, maxBytes, maxEntryBytes, staleness };
}
