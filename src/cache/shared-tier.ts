import { setImmediate as nextTurn } from "node:timers/promises";
import { within } from "../source/within.js";
import { Breaker } from "./breaker.js";
import { type Entry, FORMAT_VERSION, pack, packedBytes, sizeOf, unpack } from "./entry.js";
import type { Generation } from "./generations.js";
import type { Settings } from "./options.js";
import type { SharedCache, Token } from "./shared-cache.js";

export interface SharedStats {
  /** Whether reads use it now. */
  readonly available: boolean;
  /** Calls to it that failed or took too long. */
  readonly failures: number;
  readonly lastFailure: string | undefined;
  /** Tables whose invalidation it has not confirmed yet. */
  readonly undelivered: number;
}

/** A write waits this many times as long as a read, since giving up weakens what other processes may assume. */
const WRITE_PATIENCE = 3;

/** For each shared cache and namespace, the count up to which it has heard of a table's changes in this process. */
const deliveries = new Map<string, Map<Generation, number>>();

/** One federation's use of a shared cache. Nothing here throws, or waits without a bound. */
export class SharedTier {
  readonly #cache: SharedCache;
  readonly #settings: Settings;
  readonly #breaker = new Breaker(() => this.#deliver([...this.#owed.keys()]));
  readonly #delivered: Map<Generation, number>;
  /** The count up to which this federation must deliver. Another in this process may raise a count meanwhile. */
  readonly #owed = new Map<Generation, number>();
  readonly #seen = new Map<Generation, { text: string; count: number; at: number }>();
  readonly #gets = new Map<string, Promise<Entry | undefined>>();
  readonly #sets = new Set<Promise<unknown>>();
  /** Since when no delivery has succeeded. Reads may fail while deliveries do not, as when the tier is full. */
  #owedSince: number | undefined;
  #closed = false;

  constructor(cache: SharedCache, settings: Settings) {
    this.#cache = cache;
    this.#settings = settings;
    const place = `${cache.location} ${settings.namespace}`;
    this.#delivered = deliveries.get(place) ?? new Map();
    deliveries.set(place, this.#delivered);
  }

  get stats(): SharedStats {
    const { available, failures, lastFailure } = this.#breaker;
    return { available, failures, lastFailure, undelivered: this.#owed.size };
  }

  /** Each table's token, or undefined while the tier cannot vouch for them. */
  async tokens(generations: readonly Generation[]): Promise<Token[] | undefined> {
    const at = performance.now();
    const recent = generations.flatMap((generation) => {
      const seen = this.#seen.get(generation);
      return seen?.count === generation.count && at - seen.at < this.#settings.staleness
        ? [{ text: seen.text, isNew: false }]
        : [];
    });
    if (recent.length === generations.length) return recent;
    const counts = generations.map(({ count }) => count);
    const tokens = await this.#read(async () => {
      // A federation with no shared tier may have written, and this process must still read its own writes.
      await this.#deliver(generations);
      return this.#closed ? undefined : this.#cache.tokens(generations.map((generation) => this.#tokenKey(generation)));
    });
    for (const [i, { text }] of tokens?.entries() ?? []) this.#seen.set(generations[i], { text, count: counts[i], at });
    return tokens;
  }

  /** Tells other processes of changes that have been counted. What it cannot deliver now, it delivers later. */
  async invalidate(generations: readonly Generation[]): Promise<void> {
    for (const generation of generations) this.#owed.set(generation, generation.count);
    // A write may end after its federation has. It is still delivered, and leaves no connection open.
    if (this.#closed) return this.close();
    const now = performance.now();
    this.#owedSince ??= now;
    const patience = this.#cache.timeout * WRITE_PATIENCE - (now - this.#owedSince);
    if (patience > 0) await this.#breaker.attempt(() => this.#deliver(generations), patience);
  }

  get(hash: string, stamp: string): Promise<Entry | undefined> {
    const id = hash + stamp;
    let getting = this.#gets.get(id);
    if (!getting) {
      const { maxEntryBytes } = this.#settings;
      getting = this.#read(() => this.#cache.get(this.#entryKey(hash), packedBytes(maxEntryBytes)))
        .then((bytes) => bytes && unpack(bytes, id))
        // Another process may allow larger entries.
        .then((entry) => (entry && sizeOf(entry) <= maxEntryBytes ? entry : undefined))
        .finally(() => this.#gets.delete(id));
      this.#gets.set(id, getting);
    }
    return getting;
  }

  /** No caller waits for this. A tier that is full refuses entries, but still serves those that it has. */
  set(hash: string, stamp: string, entry: Entry, ttl: number): void {
    if (!this.#breaker.available) return;
    // A turn later, so that the query's next step is under way first.
    const setting: Promise<unknown> = nextTurn()
      .then(() => this.#cache.set(this.#entryKey(hash), pack(entry, hash + stamp), Math.ceil(ttl)))
      .catch((error: unknown) => this.#breaker.note(error))
      .finally(() => this.#sets.delete(setting));
    this.#sets.add(setting);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#breaker.stop();
    const last = Promise.all([this.#deliver([...this.#owed.keys()]), ...this.#sets]);
    await within(last, this.#cache.timeout * WRITE_PATIENCE).catch((error: unknown) => this.#breaker.note(error));
    await this.#cache.close();
  }

  async #read<T>(work: () => Promise<T>): Promise<T | undefined> {
    return this.#breaker.available ? this.#breaker.attempt(work, this.#cache.timeout) : undefined;
  }

  async #deliver(generations: readonly Generation[]): Promise<void> {
    const told = (generation: Generation): number => this.#delivered.get(generation) ?? 0;
    const due = generations.filter((generation) => generation.count > told(generation));
    const counts = due.map(({ count }) => count);
    if (due.length > 0) await this.#cache.dropTokens(due.map((generation) => this.#tokenKey(generation)));
    if (due.length > 0 || generations.some((generation) => this.#owed.has(generation))) this.#owedSince = undefined;
    for (const [i, generation] of due.entries()) this.#delivered.set(generation, Math.max(told(generation), counts[i]));
    for (const generation of generations)
      if (told(generation) >= (this.#owed.get(generation) ?? 0)) this.#owed.delete(generation);
  }

  /** It has no version, so that two releases of Setwise still invalidate each other. */
  #tokenKey({ name }: Generation): string {
    return `${this.#settings.namespace}:generation:${name}`;
  }

  #entryKey(hash: string): string {
    return `${this.#settings.namespace}:v${FORMAT_VERSION}:${hash}`;
  }
}
