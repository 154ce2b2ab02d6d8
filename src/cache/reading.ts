import type { Table } from "../plan/table.js";
import type { Source } from "../source/source.js";
import type { Cache, Hit } from "./cache.js";
import { neighbour, readerOf } from "./generations.js";
import { type Key, keyOf } from "./key.js";
import { type Stamp, stampOf, takeStamps } from "./stamps.js";

export interface ReadingOptions {
  readonly cache: Cache;
  readonly sourceOf: (table: Table) => Source;
  /** The caller's. Without it, each table's own. */
  readonly ttl: number | undefined;
  readonly streams: boolean;
}

type Loader<T> = (signal: AbortSignal, reading: Reading) => AsyncIterable<T[]>;

/** One query's use of the cache. Its tables' stamps are taken once, before anything is fetched. */
export class Reading {
  readonly #options: ReadingOptions;
  readonly #stamps: ReadonlyMap<Table, Stamp>;
  readonly #madeOf: ((born: number) => void) | undefined;

  private constructor(options: ReadingOptions, stamps: ReadonlyMap<Table, Stamp>, madeOf?: (born: number) => void) {
    this.#options = options;
    this.#stamps = stamps;
    this.#madeOf = madeOf;
  }

  static async begin({ tables }: Key, options: ReadingOptions): Promise<Reading> {
    const cached = tables.filter((table) => (options.ttl ?? table.ttl) !== undefined);
    return new Reading(options, await takeStamps(cached, options.sourceOf, options.cache.shared));
  }

  keyOf(subject: object): Key {
    return keyFor(subject, this.#options);
  }

  /** Reads a result through the cache, if it can be cached. `load` reads its parts through the reading that it is given. */
  through<T>(
    { hash, tables }: Key,
    signal: AbortSignal,
    load: Loader<T>,
    onHit: (hit: Hit) => void,
  ): AsyncIterable<T[]> {
    const { cache, streams } = this.#options;
    const ttl = this.#options.ttl ?? Math.min(...tables.map((table) => table.ttl ?? 0));
    if (hash === undefined || tables.length === 0 || ttl === 0) return load(signal, this);
    const stamp = stampOf(tables, this.#stamps);
    if (!stamp) {
      cache.counts.bypassed++;
      return load(signal, this);
    }
    return cache.read({
      ...{ hash, stamp, ttl, signal, streams },
      load: (own, madeOf) => load(own, new Reading(this.#options, this.#stamps, madeOf)),
      served: (born, hit) => {
        // A result is as old as its oldest part, or each layer would add a ttl of its own.
        this.#madeOf?.(born);
        if (hit) onHit(hit);
      },
    }) as AsyncIterable<T[]>;
  }
}

export function keyFor(subject: object, { sourceOf }: Pick<ReadingOptions, "sourceOf">): Key {
  const key = keyOf(subject, (table) => readerOf(sourceOf(table)) ?? table.location);
  // SQL does not say which source it is for, so its tables are looked for in each that could run it.
  const hosts = key.named.length > 0 ? key.tables.filter((table) => sourceOf(table).dialect) : [];
  const declared = hosts.flatMap((host) => key.named.map(({ name }) => neighbour(host, name)));
  return { ...key, tables: [...key.tables, ...new Set(declared)] };
}
