import type { Cache, CacheStats } from "../../cache/cache.js";
import { generationOf, withDependencies } from "../../cache/generations.js";
import { type CachedOptions, type Ttl, ttlOf } from "../../cache/options.js";
import { reading } from "../../engine/calls.js";
import type { Stores } from "../../engine/run.js";
import { invalidQuery } from "../../errors.js";
import type { Table } from "../../plan/table.js";
import { ANY_NUMBER, guardMethods } from "../../source/arguments.js";
import type { Source } from "../../source/source.js";
import { show } from "../../values/write.js";
import type { Entity } from "./state.js";

/** A federation's `cache`. */
export interface CacheControl<Name extends string = string> {
  /**
   * Drops what is cached of these tables, in every process that shares the cache; of all, if none is named.
   * Call it after a write that did not go through Setwise.
   */
  invalidate(...tables: Name[]): Promise<void>;
  /** Hits and misses so far, and the shared tier's health. A fault of Redis fails no call, and shows only here. */
  stats(): CacheStats;
}

export function cacheControl(cache: Cache, entities: ReadonlyMap<string, Entity>, stores: Stores): CacheControl {
  function named(name: string): Entity {
    const entity = entities.get(name);
    if (entity) return entity;
    throw invalidQuery(`invalidate() names ${show(name)}, but the tables are: ${[...entities.keys()].join(", ")}.`);
  }
  const control: CacheControl = {
    async invalidate(...names: string[]) {
      const chosen = names.length > 0 ? names.map(named) : [...entities.values()];
      const tables = chosen.flatMap((entity) => entity.tables);
      await reading(stores, {}, () => stores.changed(tables));
    },
    stats: () => cache.stats,
  };
  return Object.freeze(guardMethods(control, { signatures: { invalidate: ANY_NUMBER } }));
}

/** A write through a view changes the tables beneath it, so those are invalidated too. */
export function invalidator(cache: Cache, byLocation: ReadonlyMap<string, Source>): Stores["changed"] {
  const generation = ({ location, name }: Table) => generationOf(byLocation.get(location) as Source, name);
  return (tables) => cache.invalidate(tables.flatMap(withDependencies).map(generation));
}

/** The argument of `cached()`. */
export function askedTtl(options: CachedOptions | false): Ttl {
  return ttlOf(options, (problem) => {
    throw invalidQuery(`cached() ${problem}.`);
  });
}
