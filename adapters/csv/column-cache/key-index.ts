import { inBlocks } from "./blocks.js";
import { OVERHEAD, type Vector } from "./vector.js";

const DOUBLE = new Float64Array(1);
const HALVES = new Int32Array(DOUBLE.buffer);

function mix(hash: number, key: number): number {
  DOUBLE[0] = key + 0;
  const first = Math.imul(hash ^ HALVES[0], 0x85ebca6b) ^ HALVES[1];
  const second = Math.imul(first ^ (first >>> 15), 0x9e3779b1);
  return second ^ (second >>> 15);
}

/** A hash table over some columns. The rows of a bucket form a chain, in the order of the file. */
export class KeyIndex {
  readonly bytes: number;
  readonly #columns: readonly Vector["keys"][];
  /** These two hold a row plus one, and zero at the end of a chain. */
  readonly #heads: Int32Array;
  readonly #next: Int32Array;

  private constructor(vectors: readonly Vector[], rows: number) {
    this.#columns = vectors.map(({ keys }) => keys);
    this.#heads = new Int32Array(bucketsFor(rows));
    this.#next = new Int32Array(rows);
    this.bytes = KeyIndex.bytesFor(rows);
  }

  static bytesFor(rows: number): number {
    return OVERHEAD + 4 * (bucketsFor(rows) + rows);
  }

  static async over(vectors: readonly Vector[], rows: number, signal: AbortSignal): Promise<KeyIndex> {
    const index = new KeyIndex(vectors, rows);
    await inBlocks(rows, signal, (from, to) => index.#link(rows - to, rows - from));
    return index;
  }

  /** Appends the rows that have this key in the index's one column, but stops once `found` has over `most`. */
  find(key: number, found: number[], most: number): void {
    const [keys] = this.#columns;
    const head = this.#heads[mix(0, key) & (this.#heads.length - 1)];
    for (let row = head - 1; row >= 0 && found.length <= most; row = this.#next[row] - 1)
      if (keys[row] === key) found.push(row);
  }

  /** Whether a later row has the same keys as one of these. */
  repeats(from: number, to: number): boolean {
    const next = this.#next;
    for (let row = from; row < to; row++)
      for (let other = next[row] - 1; other >= 0; other = next[other] - 1)
        if (compareRows(this.#columns, row, other) === 0) return true;
    return false;
  }

  #link(from: number, to: number): void {
    const [columns, heads, next] = [this.#columns, this.#heads, this.#next];
    for (let row = to - 1; row >= from; row--) {
      let hash = 0;
      for (let i = 0; i < columns.length; i++) hash = mix(hash, columns[i][row]);
      const bucket = hash & (heads.length - 1);
      next[row] = heads[bucket];
      heads[bucket] = row + 1;
    }
  }
}

function bucketsFor(rows: number): number {
  return 2 ** Math.ceil(Math.log2(rows / 2 + 1));
}

function compareRows(columns: readonly Vector["keys"][], a: number, b: number): number {
  for (let i = 0; i < columns.length; i++) if (columns[i][a] !== columns[i][b]) return columns[i][a] - columns[i][b];
  return 0;
}

/** Whether no two rows have the same values in these columns. Keys that ascend need no index. */
export async function areDistinct(vectors: readonly Vector[], rows: number, signal: AbortSignal): Promise<boolean> {
  const columns = vectors.map(({ keys }) => keys);
  if (await inBlocks(rows - 1, signal, (from, to) => ascend(columns, from, to))) return true;
  const index = await KeyIndex.over(vectors, rows, signal);
  return inBlocks(rows, signal, (from, to) => !index.repeats(from, to));
}

function ascend(columns: readonly Vector["keys"][], from: number, to: number): boolean {
  for (let row = from; row < to; row++) if (!(compareRows(columns, row, row + 1) < 0)) return false;
  return true;
}
