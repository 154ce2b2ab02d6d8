export const LF = 10;
export const CR = 13;

/** The bytes that are yet to be split. It reuses one buffer, because new memory costs more than a copy. */
export class Window {
  #buffer: Buffer = Buffer.alloc(0);
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** Appends a chunk, and gives all that it holds up to the last line end. */
  push(chunk: Buffer): Buffer {
    const size = this.#size + chunk.length;
    if (size > this.#buffer.length) this.#buffer = Buffer.concat([this.#buffer.subarray(0, this.#size)], size * 2);
    this.#buffer.set(chunk, this.#size);
    this.#size = size;
    let end = size;
    // A final CR may be half of a CRLF.
    if (this.#buffer[end - 1] === CR) end--;
    while (end > 0 && this.#buffer[end - 1] !== LF && this.#buffer[end - 1] !== CR) end--;
    return this.#buffer.subarray(0, end);
  }

  /** Forgets the first bytes. */
  shift(count: number): void {
    this.#buffer.copyWithin(0, count, this.#size);
    this.#size -= count;
  }
}

/** The same chunks, each read while the one before is worked on. */
export async function* readAhead(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  try {
    for (let next = await chunks.next(); !next.done; ) {
      const coming = chunks.next();
      // Its failure counts only if the chunk is asked for.
      coming.catch(() => {});
      yield next.value;
      next = await coming;
    }
  } finally {
    await chunks.return(undefined);
  }
}
