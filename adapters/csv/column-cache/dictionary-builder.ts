import type { Column } from "../../../src/plan/table.js";
import { sizeOf } from "../../../src/source/row-size.js";
import { copy } from "../../../src/values/copy.js";
import { type Hash, hasher } from "../../../src/values/keys.js";
import type { Reader } from "../../../src/values/read.js";
import { isComparable } from "../../../src/values/types.js";
import { Spellings } from "./spellings.js";
import { type Builder, cellText, cutTo, type Dictionary, type Grid, OVERHEAD, withRoom } from "./vector.js";

/** What the heap spends on a value and its place in a map, and on each character of text or of parsed JSON. */
const COST = { value: 80, text: 2, json: 12 };

/** Converts each different cell once, with the column's own reader, so it serves every type and notation. */
export class DictionaryBuilder implements Builder {
  readonly column: Column;
  readonly #values: unknown[] = [null];
  readonly #codes = new Map<Hash, number>();
  /** Undefined if values cannot be compared. They are then told apart by their text. */
  readonly #hash: ((value: unknown) => Hash) | undefined;
  readonly #spellings: Spellings;
  #keys: Int32Array;
  #rows = 0;
  #heap = OVERHEAD;
  #widest = 0;
  #read: Reader = () => undefined;

  /** The `width` columns of one load share the room for spellings, which the budget does not count. */
  constructor(column: Column, rows: number, width = 1) {
    this.column = column;
    this.#hash = isComparable(column.type) ? hasher(column.type) : undefined;
    this.#spellings = new Spellings(Math.min(rows, Math.ceil(2 ** 18 / width)));
    this.#keys = new Int32Array(rows);
  }

  get bytes(): number {
    return this.#heap + this.#keys.buffer.byteLength;
  }

  begin(row: number, read: Reader): void {
    this.#rows = row;
    this.#read = read;
    // The same bytes may mean another day in another file.
    this.#spellings.clear();
  }

  add(cell: unknown): void {
    // A cell is a slice of its chunk's text, and would keep all of that alive.
    const own = typeof cell === "string" && cell.isWellFormed() ? Buffer.from(cell).toString() : cell;
    this.#keys = withRoom(this.#keys, this.#rows + 1);
    this.#keys[this.#rows++] = this.#codeOf(own as string | null);
  }

  addAll({ bytes, marks, stride, rows }: Grid, index: number): void {
    this.#keys = withRoom(this.#keys, this.#rows + rows);
    const keys = this.#keys;
    const spellings = this.#spellings;
    for (let mark = index, last = rows * stride; mark < last; mark += stride)
      keys[this.#rows++] = spellings.numberOf(bytes, marks[mark], marks[mark + 1] - 1, this.#learn);
  }

  finish(): Dictionary {
    this.#keys = cutTo(this.#keys, this.#rows);
    return dictionary(this.#keys, this.#values, this.#codes, hasher(this.column.type), this.bytes, this.#widest);
  }

  readonly #learn = (bytes: Buffer, start: number, end: number): number => this.#codeOf(cellText(bytes, start, end));

  #codeOf(cell: string | null): number {
    const value = this.#read(cell);
    if (value === undefined) throw new Error("A cell does not fit.");
    if (value === null) return 0;
    const hash = this.#hash ? this.#hash(value) : cell;
    let code = this.#codes.get(hash);
    if (code === undefined) {
      code = this.#values.push(value) - 1;
      this.#codes.set(hash, code);
      this.#widest = Math.max(this.#widest, sizeOf(value));
      this.#heap += COST.value + String(cell).length * (this.#hash ? COST.text : COST.json);
    }
    return code;
  }
}

function dictionary(
  keys: Int32Array,
  values: readonly unknown[],
  codes: ReadonlyMap<Hash, number>,
  hash: (value: unknown) => Hash,
  bytes: number,
  widest: number,
): Dictionary {
  return {
    kind: "dictionary",
    keys,
    size: values.length,
    widest,
    bytes,
    valueAt: (row) => copy(values[keys[row]]),
    keyOf: (value) => codes.get(hash(value)),
  };
}
