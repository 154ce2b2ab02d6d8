import type { Column } from "../../src/plan/table.js";
import type { RecordFormat } from "../../src/source/scan.js";
import { type Hash, tupleHasher } from "../../src/values/keys.js";
import type { CsvRecord } from "./records.js";

/** Reads some columns of a record. A bad cell is null here, and an error for the query that asks for it. */
export function keyReader(key: readonly Column[], format: RecordFormat<CsvRecord>): (record: CsvRecord) => unknown[] {
  const readers = key.map((column) => valueReader(column, format));
  return (record) => readers.map((read) => read(record) ?? null);
}

/** Gives undefined for a bad cell. */
export function valueReader(column: Column, format: RecordFormat<CsvRecord>): (record: CsvRecord) => unknown {
  const [find, read] = [format.finder(column), format.reader(column)];
  return (record) => read(find(record));
}

export function keyHasher(key: readonly Column[]): (values: readonly unknown[]) => Hash {
  return tupleHasher(key.map(({ type }) => type));
}

/** A key in 53 bits, never zero. Equal keys agree, and others almost never do. */
export function fingerprint(hash: Hash): number {
  const text = String(hash);
  let [low, high] = [0x811c9dc5, 0x2545f491];
  for (let i = 0; i < text.length; i++) {
    low = Math.imul(low ^ text.charCodeAt(i), 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ low, 0x85ebca6b);
    high ^= high >>> 13;
  }
  return (high >>> 11) * 2 ** 32 + ((low ^ high) >>> 0) || 1;
}

/** A set of fingerprints, at 11 to 22 bytes each and off the heap. */
export class Fingerprints {
  size = 0;
  #slots = new Float64Array(1024);

  /** Whether it is new. */
  add(print: number): boolean {
    if (this.size * 4 >= this.#slots.length * 3) {
      const old = this.#slots;
      this.#slots = new Float64Array(old.length * 2);
      for (const each of old) if (each !== 0) this.#slots[this.#slotOf(each)] = each;
    }
    const slot = this.#slotOf(print);
    if (this.#slots[slot] === print) return false;
    this.#slots[slot] = print;
    this.size++;
    return true;
  }

  #slotOf(print: number): number {
    const slots = this.#slots;
    let slot = print & (slots.length - 1);
    while (slots[slot] !== 0 && slots[slot] !== print) slot = (slot + 1) & (slots.length - 1);
    return slot;
  }
}
