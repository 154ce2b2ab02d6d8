const MOST = 2 ** 16;
const LONGEST = 64;
/** A slot holds a number plus one, and the start and length of its bytes. */
const SLOT = 3;

/** Remembers a number for short runs of bytes, so that a cell which repeats is never decoded again. When full, it learns no more. */
export class Spellings {
  readonly #slots: Int32Array;
  readonly #store: Uint8Array;
  readonly #mask: number;
  #count = 0;
  #stored = 0;

  constructor(expected: number) {
    const size = 2 ** Math.ceil(Math.log2(Math.min(expected, MOST) * 2 + 16));
    this.#slots = new Int32Array(size * SLOT);
    this.#store = new Uint8Array(size * 16);
    this.#mask = size - 1;
  }

  /** The number for these bytes, from `learn` if they are new. */
  numberOf(
    bytes: Buffer,
    start: number,
    end: number,
    learn: (bytes: Buffer, start: number, end: number) => number,
  ): number {
    const length = end - start;
    if (length > LONGEST) return learn(bytes, start, end);
    const slots = this.#slots;
    const store = this.#store;
    let hash = 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x9e3779b1);
    let place = (hash >>> 14) & this.#mask;
    for (; slots[place * SLOT] !== 0; place = (place + 1) & this.#mask) {
      if (slots[place * SLOT + 2] !== length) continue;
      const from = slots[place * SLOT + 1];
      let same = 0;
      while (same < length && store[from + same] === bytes[start + same]) same++;
      if (same === length) return slots[place * SLOT] - 1;
    }
    const number = learn(bytes, start, end);
    if (this.#count * 2 < this.#mask && this.#stored + length <= store.length) {
      slots[place * SLOT] = number + 1;
      slots[place * SLOT + 1] = this.#stored;
      slots[place * SLOT + 2] = length;
      for (let at = start; at < end; at++) store[this.#stored++] = bytes[at];
      this.#count++;
    }
    return number;
  }

  clear(): void {
    if (this.#count > 0) this.#slots.fill(0);
    this.#count = 0;
    this.#stored = 0;
  }
}
