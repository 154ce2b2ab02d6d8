import type { Cache, Hit } from "../cache/cache.js";
import { keyFor, Reading } from "../cache/reading.js";
import { tablesOf } from "../plan/tables.js";
import { untilAborted } from "../source/abort.js";
import { collect } from "../source/heap.js";
import { answer, answerWhole, type Mode, type Observer, type Request } from "./answer.js";
import { reading } from "./calls.js";
import type { FetchOptions } from "./deadline.js";

// A caller's own reads. Those that a write makes for itself call `answer`, and so never meet the cache.

interface ReadObserver extends Observer {
  /** The whole result came from the cache. */
  hit(hit: Hit): void;
}

/** Yields the answer's values in batches, through the cache where the request or its tables ask for that. */
export function read(
  request: Request,
  signal: AbortSignal,
  mode: Mode,
  observer?: ReadObserver,
): AsyncIterable<unknown[]> {
  const { cache } = request.stores;
  if (!cache || !asksForCache(request)) return answer(request, signal, mode, observer);
  return throughCache(cache, request, signal, mode, observer);
}

async function* throughCache(
  cache: Cache,
  request: Request,
  signal: AbortSignal,
  mode: Mode,
  observer: ReadObserver | undefined,
): AsyncIterable<unknown[]> {
  const { stores, query, output, beside, ttl } = request;
  const using = { cache, sourceOf: stores.source, ttl: ttl || undefined, streams: mode === "stream" };
  signal.throwIfAborted();
  const key = keyFor({ query, output, beside }, using);
  const begun = await untilAborted(Reading.begin(key, using), signal);
  const load = (own: AbortSignal, parts: Reading): AsyncIterable<unknown[]> =>
    answer({ ...request, reading: parts }, own, mode, observer);
  yield* begun.through(key, signal, load, (hit) => observer?.hit(hit));
}

/** A whole answer, as a call of its own. */
export function readInCall(request: Request, options: FetchOptions): Promise<unknown[]> {
  return reading(request.stores, options, (signal) => readWhole(request, signal));
}

export function readWhole(request: Request, signal: AbortSignal): Promise<unknown[]> {
  return asksForCache(request)
    ? collect(read(request, signal, "whole"), request.stores.limits)
    : answerWhole(request, signal);
}

export function asksForCache({ query, output, beside = [], ttl, planned }: Request): boolean {
  if (ttl !== undefined || !("from" in query)) return Boolean(ttl);
  return (planned?.query === query ? planned.tables : tablesOf(query, [output, ...beside])).some((table) => table.ttl);
}
