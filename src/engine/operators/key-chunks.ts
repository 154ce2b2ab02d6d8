import type { ColumnRef, Expr } from "../../plan/query.js";
import { hasNul } from "../../planner/support.js";
import { type Capabilities, chunkSize, keyBytes, type ListLimits } from "../../source/capabilities.js";
import { sizeOf, wideBytes } from "../../source/row-size.js";
import { speller } from "../../values/keys.js";
import { itemType } from "../../values/types.js";

/** Gathers keys up to a source's limits, and up to `maxWide` wide bytes. Keys with one `Id` count once. */
export class Chunk<Id> {
  readonly #limits: ListLimits;
  readonly #maxWide: number;
  #keys = new Map<Id, unknown>();
  #bytes = 0;
  #wide = 0;
  #sent = 0;
  #size: number;

  constructor(limits: ListLimits, maxWide: number) {
    this.#maxWide = maxWide;
    this.#limits = limits;
    this.#size = chunkSize(limits, 0);
  }

  get isEmpty(): boolean {
    return this.#keys.size === 0;
  }

  /** Says whether the chunk is now full. */
  add(id: Id, key: unknown): boolean {
    this.#keys.set(id, key);
    this.#bytes += keyBytes(key);
    this.#wide += wideBytes(sizeOf(key));
    const { maxBytes, maxTuples } = this.#limits;
    const { size } = this.#keys;
    if (maxTuples !== undefined && size >= maxTuples && Array.isArray(key)) return true;
    return size >= this.#size || this.#bytes >= maxBytes || this.#wide >= this.#maxWide;
  }

  take(): Map<Id, unknown> {
    const keys = this.#keys;
    this.#sent += keys.size;
    this.#size = chunkSize(this.#limits, this.#sent);
    this.#keys = new Map();
    this.#bytes = this.#wide = 0;
    return keys;
  }
}

/** The keys in the types of the target's columns. A key that no such column could hold is left out. */
export function storedKeys(
  originKeys: readonly Expr[],
  columns: readonly ColumnRef[],
  keys: Iterable<unknown>,
  can: Capabilities,
): unknown[] {
  const spellers = columns.map((column, i) => speller(originKeys[i].type, itemType(column.type)));
  const values: unknown[] = [];
  for (const key of keys) {
    if (spellers.length === 1) {
      spellers[0](key, values);
      continue;
    }
    let tuples: unknown[][] = [[]];
    spellers.forEach((spell, i) => {
      const parts: unknown[] = [];
      spell((key as unknown[])[i], parts);
      tuples = tuples.flatMap((tuple) => parts.map((part) => [...tuple, part]));
    });
    values.push(...tuples);
  }
  return can.rejectsNul ? values.filter((value) => !hasNul(value)) : values;
}
