import type { Row } from "../../src/plan/evaluate.js";
import { type Column, storedName } from "../../src/plan/table.js";
import { type Hash, tupleHasher } from "../../src/values/keys.js";
import { typeName } from "../../src/values/types.js";
import { FORMAT } from "./records.js";

/** One row through its changes. A record of undefined means that there is no such row. */
export interface Slot<Owner> {
  committed: object | undefined;
  /** The transaction that has changed it to `pending`. Other writers wait for that one. */
  owner: Owner | undefined;
  pending: object | undefined;
}

/** Finds the slots that hold, or once held, a key. */
export class KeyIndex<Owner> {
  readonly #slots = new Map<Hash, Slot<Owner>[]>();
  readonly #readers: ((record: object) => unknown)[];
  readonly #hash: (values: Row) => Hash;
  /** The greatest whole number that the first column has held. */
  greatest = 0n;

  constructor(columns: readonly Column[]) {
    this.#hash = tupleHasher(columns.map(({ type }) => type));
    this.#readers = columns.map((column) => {
      const [find, read] = [FORMAT.finder(column), FORMAT.reader(column)];
      return (record) => read(find(record)) ?? null;
    });
  }

  keyOf(record: object): Row {
    return this.#readers.map((read) => read(record));
  }

  add(slot: Slot<Owner>, record: object): void {
    const key = this.keyOf(record);
    const [first] = key;
    if ((typeof first === "bigint" || Number.isSafeInteger(first)) && (first as number) > this.greatest)
      this.greatest = BigInt(first as number);
    const slots = this.#slots.get(this.#hash(key));
    if (!slots) this.#slots.set(this.#hash(key), [slot]);
    else if (!slots.includes(slot) && !key.includes(null)) slots.push(slot);
  }

  find(key: Row): readonly Slot<Owner>[] {
    return key.includes(null) ? [] : (this.#slots.get(this.#hash(key)) ?? []);
  }
}

/** A table that has been written. */
export class Heap<Owner> {
  slots: Slot<Owner>[];
  /** Counts commits. */
  revision = 0;
  readonly #indexes = new Map<string, KeyIndex<Owner>>();

  constructor(records: readonly object[]) {
    this.slots = records.map((committed) => ({ committed, owner: undefined, pending: undefined }));
  }

  index(columns: readonly Column[]): KeyIndex<Owner> {
    const name = JSON.stringify(columns.map((column) => [storedName(column), typeName(column.type)]));
    let index = this.#indexes.get(name);
    if (!index) {
      index = new KeyIndex(columns);
      for (const slot of this.slots)
        for (const record of [slot.committed, slot.pending]) if (record) index.add(slot, record);
      this.#indexes.set(name, index);
    }
    return index;
  }

  record(slot: Slot<Owner>, record: object): void {
    for (const index of this.#indexes.values()) index.add(slot, record);
  }
}
