import { Cache } from "../cache/cache.js";
import { type CacheOptions, settingsOf } from "../cache/options.js";
import { Calls, closed } from "../engine/calls.js";
import { checkTimeout } from "../engine/deadline.js";
import { observed } from "../engine/diagnostics.js";
import type { QueryEvent, Stores } from "../engine/run.js";
import { invalidQuery, SetwiseError, warnOfCallback } from "../errors.js";
import { type Limits, limitsOf } from "../limits.js";
import { checkCount, checkKeys, type Hints, hintFor } from "../source/arguments.js";
import type { Source } from "../source/source.js";
import { isPlainObject } from "../values/json.js";
import { type CacheControl, cacheControl, invalidator } from "./sets/cache-control.js";
import type { HasFields } from "./sets/rows.js";
import type { SqlRunner } from "./sql/runner.js";
import { bindEntities } from "./tables/entities.js";
import { setsOf, type TransactionOptions } from "./transactions.js";

export type Tables = Readonly<Record<string, new () => HasFields>>;

/** A model, and the stores to bind it to. */
export interface FederationOptions<T extends Tables> {
  /** A store for each source name that the tables use. Several names may share one. */
  readonly sources: Readonly<Record<string, Source>>;
  /** Model classes, each under the name that its set gets. One that only references reach may be left out. */
  readonly tables: T;
  /** Called once for each statement that a source runs, when it ends. */
  readonly onQuery?: ((event: QueryEvent) => void) | undefined;
  /** Where `cached` results are kept. Without this, in the process alone. */
  readonly cache?: CacheOptions | undefined;
  /** Milliseconds for each call that gives no `timeout`; for a stream, for each wait for rows. By default, no limit. */
  readonly timeout?: number | undefined;
  /** Bounds on the memory, expressions and cursor of one call. Past one, it fails with `limit_exceeded`. */
  readonly limits?: Limits | undefined;
}

/** How long `close()` lets running calls finish. */
export interface CloseOptions {
  /** Milliseconds to wait for the calls under way, which then fail with `closed`. The default is 5,000. */
  readonly timeout?: number | undefined;
}

const CLOSE_TIMEOUT = 5000;
const OPTIONS = ["sources", "tables", "onQuery", "cache", "timeout", "limits"];
const MISTAKES: Hints = {
  ...hintFor("log logging", "Write { onQuery: (event) => console.log(event) }."),
  extensions: "Extensions are an option of each table().",
  shared: "Write { cache: { shared: redis(url) } }.",
};

/** Each table's set, under its name. */
export type Transaction<T extends Tables> = { readonly [N in keyof T]: T[N] extends new () => infer S ? S : never } & {
  /**
   * Runs `work` in one transaction on one source, and commits unless it throws. `tx` has the same sets, which see
   * its writes and can write only that source. On `tx` itself, this makes a savepoint.
   */
  transaction<R>(
    source: string,
    work: (tx: Transaction<T>) => R | PromiseLike<R>,
    options?: TransactionOptions,
  ): Promise<R>;
  /** Runs queries and SQL on one source: `db.sql("crm").list(sql.from("client"))`. */
  sql(source: string): SqlRunner;
};

/** `Symbol.asyncDispose`, or no key at all for a project whose `lib` lacks it. */
type AsyncDisposeKey = SymbolConstructor extends { readonly asyncDispose: infer K extends symbol } ? K : never;

/** A model bound to its stores. `await using` closes it at the end of its block. */
export type Federation<T extends Tables> = Transaction<T> & {
  /**
   * Refuses new calls, lets those under way finish, and ends the connections that Setwise opened.
   * Pools and clients that you passed in stay open.
   */
  close(options?: CloseOptions): Promise<void>;
} & Record<AsyncDisposeKey, () => Promise<void>> &
  Omit<{ readonly cache: CacheControl<keyof T & string> }, keyof T>;

/** Binds a model to its stores, and checks it. It connects to nothing until a query is awaited. */
export function federation<T extends Tables>(options: FederationOptions<T>): Federation<T>;
export function federation<T extends Tables>(...args: [FederationOptions<T>]): Federation<T> {
  const [options] = args;
  checkCount("federation", args, 1, "invalid_model");
  if (!options?.sources || !options.tables)
    throw new SetwiseError("invalid_model", "federation() needs { sources, tables }.");
  checkKeys("federation()", options, OPTIONS, MISTAKES);
  if (Object.hasOwn(options.tables, "close"))
    throw new SetwiseError("invalid_model", 'A table cannot be listed as "close".', { table: "close" });
  if (options.onQuery !== undefined && typeof options.onQuery !== "function")
    throw new SetwiseError("invalid_model", "onQuery must be a function.");
  checkTimeout(options.timeout, "invalid_model");
  const limits = limitsOf(options.limits);
  const sources = new Map(Object.entries(options.sources));
  const byLocation = new Map<string, Source>();
  for (const [name, source] of sources) {
    if (typeof source?.prepare !== "function") {
      throw new SetwiseError("invalid_model", `Source "${name}" must come from an adapter, such as postgres(url).`, {
        source: name,
      });
    }
    if (!byLocation.has(source.location)) byLocation.set(source.location, source);
  }

  const calls = new Calls(options.timeout);
  const cache = new Cache(settingsOf(options.cache), byLocation.values());
  const stores: Stores = {
    calls,
    limits,
    cache,
    changed: invalidator(cache, byLocation),
    onQuery: options.onQuery && harmless(options.onQuery),
    source(table) {
      const details = { source: table.source, table: table.name };
      if (calls.isClosed) throw closed(details);
      const source = byLocation.get(table.location);
      if (source) return observed(source, table.source);
      throw invalidQuery(`Table "${table.name}" belongs to another federation, whose source this one lacks.`, details);
    },
  };

  const entities = bindEntities(new Map(Object.entries(options.tables)), sources, stores);
  const sets = setsOf(entities, sources, stores);
  // A table may have this name, and then keeps it.
  if (!entities.has("cache")) Object.defineProperty(sets, "cache", { value: cacheControl(cache, entities, stores) });
  async function end(timeout: number): Promise<void> {
    await calls.close(timeout);
    const outcomes = await Promise.allSettled([...byLocation.values()].map(async (source) => source.close()));
    // Last, since a write that was still running has a table to invalidate.
    await cache.close();
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }
  let closing: Promise<void> | undefined;
  const close = async (given?: CloseOptions): Promise<void> => {
    // It is often a listener, as in process.on("SIGTERM", db.close), so only plain options are checked.
    if (isPlainObject(given)) checkKeys("close()", given, ["timeout"], hintFor("force timeoutMS"), "invalid_query");
    checkTimeout(given?.timeout as number | undefined);
    closing ??= end(given?.timeout ?? CLOSE_TIMEOUT);
    return closing;
  };
  for (const key of ["close", Symbol.asyncDispose]) Object.defineProperty(sets, key, { value: close });
  return Object.freeze(sets) as Federation<T>;
}

/** An observer's failure must not fail a call whose write has already happened, nor hide a store's own error. */
function harmless(onQuery: (event: QueryEvent) => void): (event: QueryEvent) => void {
  const warn = (error: unknown): void => warnOfCallback("onQuery", error);
  return (event) => {
    try {
      const result: unknown = onQuery(event);
      if (result instanceof Promise) result.catch(warn);
    } catch (error) {
      warn(error);
    }
  };
}
