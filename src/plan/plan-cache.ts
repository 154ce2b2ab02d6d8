import { LRUCache } from "lru-cache";
import type { PlanKey } from "./plan-key.js";

const MOST_KEYS = 500;

/**
 * Keeps a generic plan or statement for each key that recurs. It is made when a key is met again, so those that come
 * only once cost little and push none out.
 */
export class PlanCache<T> {
  readonly #met = new LRUCache<number, true>({ max: MOST_KEYS });
  readonly #made = new LRUCache<number, { readonly tokens: PlanKey["tokens"]; readonly value: T | undefined }>({
    max: MOST_KEYS,
  });

  /** Undefined if the key is new, or if `make` found no generic form. The caller then works with the values at hand. */
  get({ hash, tokens }: PlanKey, make: () => T | undefined): T | undefined {
    const known = this.#made.get(hash);
    if (known && isSame(known.tokens, tokens)) return known.value;
    if (!this.#met.delete(hash)) {
      this.#met.set(hash, true);
      return undefined;
    }
    const value = make();
    this.#made.set(hash, { tokens, value });
    return value;
  }

  /** What was made no longer serves. */
  drop({ hash }: PlanKey): void {
    this.#made.delete(hash);
  }
}

function isSame(a: PlanKey["tokens"], b: PlanKey["tokens"]): boolean {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return a.length === b.length;
}
