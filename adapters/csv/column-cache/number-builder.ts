import type { Column } from "../../../src/plan/table.js";
import { toScaled } from "../../../src/values/decimal.js";
import type { Reader } from "../../../src/values/read.js";
import { isExact, isNumeric, scaleOf, type Type } from "../../../src/values/types.js";
import type { CsvColumnOptions } from "../options.js";
import { isoMilliseconds } from "./iso-bytes.js";
import { fromUnits, POWERS, SAFE, toUnits } from "./units.js";
import {
  type Builder,
  cellText,
  cutTo,
  type Floats,
  type Grid,
  type Numbers,
  OVERHEAD,
  QUOTE,
  withRoom,
} from "./vector.js";

const MINUS = 45;
const POINT = 46;
const ZERO = 48;
/** Any number of this many digits is exact as a double. */
const MAX_DIGITS = 15;
const INT32_DIGITS = 9;
/** Single precision holds every integer up to this. */
const SAFE_SINGLE = 2 ** 24;

/** Thrown for a value that a double cannot hold exactly. */
export class TooWide extends Error {
  readonly column: Column;

  constructor(column: Column) {
    super();
    this.column = column;
  }
}

export function fitsNumbers(type: Type): boolean {
  return isNumeric(type) || type.kind === "timestamp";
}

/** Reads plain numbers and ISO timestamps straight from their bytes, and leaves all others to the column's reader. */
export class NumberBuilder implements Builder {
  readonly column: Column;
  readonly #options: CsvColumnOptions;
  /** Whether a cell that looks like a value could mean null. */
  readonly #hasOddNulls: boolean;
  #keys: Floats;
  #bound = 0;
  #rows = 0;
  #scale: number;
  #read: Reader = () => undefined;
  #hasPoints = false;

  constructor(column: Column, options: CsvColumnOptions, rows: number) {
    this.column = column;
    this.#options = options;
    this.#hasOddNulls = options.nulls?.some((text) => /^-?\d/.test(text)) ?? false;
    this.#keys = new Float32Array(rows);
    this.#scale = scaleOf(column.type) ?? 0;
  }

  get bytes(): number {
    return OVERHEAD + this.#keys.buffer.byteLength;
  }

  begin(row: number, read: Reader): void {
    this.#rows = row;
    if (row === 0) this.#bound = 0;
    this.#read = read;
    this.#hasPoints = this.#options.decimalMark === ".";
  }

  add(cell: unknown): void {
    const { type } = this.column;
    const value = this.#read(cell);
    if (value === undefined) throw new Error("A cell does not fit.");
    if (type.kind === "decimal" && type.scale === undefined && value !== null) this.#widen(toScaled(value).scale);
    const units = toUnits(value, type, this.#scale);
    if (units === undefined) throw new TooWide(this.column);
    this.#keys = withRoom(this.#keys, this.#rows + 1);
    this.#put(units);
  }

  addAll(grid: Grid, index: number): void {
    const { bytes, marks, stride, rows } = grid;
    this.#keys = withRoom(this.#keys, this.#rows + rows);
    const isTime = this.column.type.kind === "timestamp";
    const isDirect = !this.#hasOddNulls;
    for (let mark = index, last = rows * stride; mark < last; mark += stride) {
      if (isDirect && !isTime && this.#scale === 0) mark = this.#addWhole(grid, mark);
      if (mark >= last) break;
      const start = marks[mark];
      const end = marks[mark + 1] - 1;
      const quote = bytes[start] === QUOTE ? 1 : 0;
      let units = Number.NaN;
      if (isDirect && isTime) units = isoMilliseconds(bytes, start + quote, end - quote);
      else if (isDirect) units = this.#plain(bytes, start + quote, end - quote);
      if (Number.isNaN(units)) this.add(cellText(bytes, start, end));
      else this.#put(units);
    }
  }

  finish(): Numbers {
    this.#keys = cutTo(this.#keys, this.#rows);
    return numbers(this.column.type, this.#keys, this.#scale, this.#bound, this.bytes);
  }

  /** Appends a key. If that takes double precision, the first `filled` keys move over to it. */
  #put(units: number, filled = this.#rows): void {
    if (this.#keys.BYTES_PER_ELEMENT < 8 && Math.fround(units) !== units && !Number.isNaN(units)) {
      const doubles = new Float64Array(this.#keys.length);
      doubles.set(this.#keys.subarray(0, filled));
      this.#keys = doubles;
    }
    this.#keys[this.#rows++] = units;
    if (Math.abs(units) > this.#bound) this.#bound = Math.abs(units);
  }

  /** Takes cells for as long as they are a few bare digits, in integer arithmetic. Gives the mark of the first other. */
  #addWhole({ bytes, marks, stride, rows }: Grid, from: number): number {
    const keys = this.#keys;
    const most = keys.BYTES_PER_ELEMENT < 8 ? SAFE_SINGLE : 10 ** INT32_DIGITS;
    let row = this.#rows;
    let bound = 0;
    let mark = from;
    cells: for (const last = rows * stride; mark < last; mark += stride) {
      const start = marks[mark];
      const end = marks[mark + 1] - 1;
      if (start === end || end - start > INT32_DIGITS) break;
      let whole = 0;
      for (let at = start; at < end; at++) {
        const digit = bytes[at] ^ ZERO;
        if (digit > 9) break cells;
        whole = (Math.imul(whole, 10) + digit) | 0;
      }
      if (whole > bound) {
        if (whole > most) break;
        bound = whole;
      }
      keys[row++] = whole;
    }
    this.#rows = row;
    if (bound > this.#bound) this.#bound = bound;
    return mark;
  }

  /** NaN unless the bytes are a number that `plainReader` would take. */
  #plain(bytes: Buffer, start: number, end: number): number {
    const first = bytes[start] === MINUS ? start + 1 : start;
    if (first >= end || end - first > MAX_DIGITS) return Number.NaN;
    let digits = 0;
    let point = -1;
    for (let at = first; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (digit === POINT - ZERO && point < 0 && at > first && at < end - 1) point = at;
      else return Number.NaN;
    }
    if (first > start) digits = 0 - digits;
    if (point < 0 && this.#scale === 0) return digits;
    const places = point < 0 ? 0 : end - point - 1;
    if (places > 0 && !this.#hasPoints) {
      const isDoubtful = places === 3 && point - first <= 3 && bytes[first] !== ZERO;
      if (isDoubtful || this.#options.decimalMark) return Number.NaN;
      this.#hasPoints = true;
    }
    if (this.column.type.kind === "float") return digits / POWERS[places];
    const units = places > this.#scale ? Number.NaN : digits * POWERS[this.#scale - places];
    return Math.abs(units) <= SAFE ? units : Number.NaN;
  }

  /** A decimal with no declared scale is held at that of its longest fraction. */
  #widen(scale: number): void {
    if (scale <= this.#scale) return;
    if (scale >= POWERS.length) throw new TooWide(this.column);
    const [rows, factor] = [this.#rows, POWERS[scale - this.#scale]];
    this.#rows = 0;
    this.#bound = 0;
    while (this.#rows < rows) this.#put(this.#keys[this.#rows] * factor, rows);
    if (this.#bound > SAFE) throw new TooWide(this.column);
    this.#scale = scale;
  }
}

function numbers(type: Type, keys: Floats, scale: number, bound: number, bytes: number): Numbers {
  const convert = fromUnits(type, scale);
  return {
    kind: "numbers",
    keys,
    scale,
    bound: isExact(type) ? bound : Number.POSITIVE_INFINITY,
    bytes,
    valueAt: (row) => (Number.isNaN(keys[row]) ? null : convert(keys[row])),
    keyOf: (value) => toUnits(value, type, scale),
  };
}
