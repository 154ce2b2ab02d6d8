import { isUtf8 } from "node:buffer";
import { UTF8 } from "../encoding.js";
import type { Layout } from "../layout.js";
import type { Sheet } from "../sheet.js";
import { cellText, type Grid, QUOTE } from "./vector.js";
import { CR, LF, readAhead, Window } from "./window.js";

const CHUNK = 2 ** 18;
/** A row that is still open at the end of a chunk is split again with the next, so a long one is left to the general reader. */
const LONGEST_ROW = 2 ** 21;
/** Few enough to stay in the processor's cache. */
const MARKS = 2 ** 14;

/** Thrown for anything that only the general reader can read, or explain. */
export class Irregular extends Error {}

/** Whether the file's start shows UTF-8 with a one-byte delimiter, no padding and no unnamed columns at the end. */
export function looksRegular({ decoder, layout }: Sheet): boolean {
  const { delimiter, trim, names } = layout.header;
  return decoder.encoding === UTF8 && delimiter < "\x80" && !trim && layout.named === names.length;
}

/** Finds the cells of a regular file without decoding it. Each grid is valid until the next is asked for. */
export async function* grids(sheet: Sheet): AsyncGenerator<Grid> {
  const longest = Math.min(sheet.maxRecord, LONGEST_ROW);
  const splitter = new Splitter(sheet.layout, longest);
  let skip = Buffer.byteLength(sheet.layout.header.preamble);
  const window = new Window();
  function* split(chunk: Buffer): Generator<Grid> {
    const bytes = window.push(chunk);
    if (!isUtf8(bytes)) throw new Irregular();
    splitter.at = Math.min(skip, bytes.length);
    skip -= splitter.at;
    for (let grid = splitter.next(bytes); grid.rows > 0; grid = splitter.next(bytes)) yield grid;
    window.shift(splitter.at);
    if (window.size > longest + skip) throw new Irregular();
  }
  for await (const chunk of readAhead(sheet.file.bytes(CHUNK))) yield* split(chunk);
  // Only the last line can lack its end, which spares the splitter a test of bounds for each byte.
  if (window.size > skip) yield* split(Buffer.of(LF));
  if (window.size > skip) throw new Irregular();
}

class Splitter {
  /** Where the next row starts. */
  at = 0;
  readonly #layout: Layout;
  readonly #longest: number;
  readonly #marks: Int32Array;

  constructor(layout: Layout, longest: number) {
    this.#layout = layout;
    this.#longest = longest;
    this.#marks = new Int32Array(Math.max(MARKS, layout.named + 1));
  }

  /** Marks the cells of the next whole rows, if there are any. */
  next(bytes: Buffer): Grid {
    const marks = this.#marks;
    const width = this.#layout.named;
    const delimiter = this.#layout.header.delimiter.charCodeAt(0);
    const { length } = bytes;
    const stride = width + 1;
    let rows = 0;
    let at = this.at;
    for (let first = 0; at < length && first + stride <= marks.length; ) {
      const start = at;
      let cells = 0;
      let byte: number;
      do {
        if (cells === width) throw new Irregular();
        marks[first + cells++] = at;
        byte = bytes[at++];
        if (byte === QUOTE) {
          do {
            while (at < length && bytes[at] !== QUOTE) at++;
            if (at === length) return { bytes, marks, stride, rows };
            byte = bytes[at + 1];
            at += 2;
          } while (byte === QUOTE);
          if (byte !== delimiter && byte !== LF && byte !== CR) throw new Irregular();
        } else while (byte !== delimiter && (byte > CR || (byte !== LF && byte !== CR))) byte = bytes[at++];
      } while (byte === delimiter);
      marks[first + cells] = at;
      if (byte === CR && at < length && bytes[at] === LF) at++;
      if (at - start > this.#longest) throw new Irregular();
      this.at = at;
      if (!showsText(bytes, start, delimiter) && this.#isGap(bytes, first, cells)) continue;
      if (cells < width) throw new Irregular();
      first += stride;
      rows++;
    }
    return { bytes, marks, stride, rows };
  }

  #isGap(bytes: Buffer, first: number, cells: number): boolean {
    const marks = this.#marks.subarray(first, first + cells + 1);
    const delimiter = this.#layout.header.delimiter.charCodeAt(0);
    for (let i = 1; i < cells; i++) if (showsText(bytes, marks[i], delimiter)) return false;
    return this.#layout.isGap(Array.from({ length: cells }, (_, i) => cellText(bytes, marks[i], marks[i + 1] - 1)));
  }
}

/** Whether a cell starts with a visible character of ASCII, so that its row is surely no gap. */
function showsText(bytes: Buffer, start: number, delimiter: number): boolean {
  const byte = bytes[start] === QUOTE ? bytes[start + 1] : bytes[start];
  return byte > QUOTE && byte < 0x7f && byte !== delimiter;
}
