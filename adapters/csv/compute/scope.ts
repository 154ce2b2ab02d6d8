import { Layout, type Row } from "../../../src/plan/evaluate.js";
import type { ColumnRef, Expr } from "../../../src/plan/query.js";
import type { Column } from "../../../src/plan/table.js";
import { freeColumns } from "../../../src/plan/walk.js";
import type { Vector } from "../column-cache/vector.js";
import type { Held } from "../column-cache/version.js";

/** The most results that one query remembers. */
const MEMO_ENTRIES = 2 ** 22;

/** Gives a value for a row's number. */
export type Getter = (row: number) => unknown;

/** Writes a number for each of these rows to the start of `out`. */
export type Kernel = (rows: Int32Array, out: Float64Array) => void;

/** Where a query finds the columns of its rows. */
export class Scope {
  readonly #vectors: Held["vectors"] | undefined;
  readonly #getter: (ref: ColumnRef) => Getter;
  readonly #rows: number;
  #memos = 0;

  constructor(getter: (ref: ColumnRef) => Getter, vectors?: Held["vectors"], rows = 0) {
    this.#getter = getter;
    this.#vectors = vectors;
    this.#rows = rows;
  }

  /** `rows` is how many the query will look at. */
  static over({ vectors }: Held, rows: number): Scope {
    return new Scope((ref) => (vectors.get(ref.column as Column) as Vector).valueAt, vectors, rows);
  }

  vector(ref: ColumnRef): Vector | undefined {
    return this.#vectors?.get(ref.column as Column);
  }

  /** Evaluates a row at a time, as the engine does. */
  getter(expr: Expr): Getter {
    if (expr.kind === "column") return this.#getter(expr);
    const refs = freeColumns(expr);
    const getters = refs.map(this.#getter);
    const evaluate = new Layout(refs).compile(expr);
    const values: Row = refs.map(() => null);
    return (row) => {
      for (let i = 0; i < getters.length; i++) values[i] = getters[i](row);
      return evaluate(values);
    };
  }

  /** If an expression reads one column, whose values repeat, a kernel that calls `numberAt` once for each of them. */
  memoised(expr: Expr, numberAt: () => (row: number) => number): Kernel | undefined {
    const refs = freeColumns(expr);
    const vector = refs.length === 1 ? this.vector(refs[0]) : undefined;
    if (vector?.kind !== "dictionary" || vector.size > this.#rows || this.#memos + vector.size > MEMO_ENTRIES)
      return undefined;
    this.#memos += vector.size;
    const [codes, find] = [vector.keys, numberAt()];
    const memo = new Float64Array(vector.size).fill(Number.POSITIVE_INFINITY);
    return (rows, out) => recall(rows, out, codes, memo, find);
  }
}

function recall(
  rows: Int32Array,
  out: Float64Array,
  codes: Int32Array,
  memo: Float64Array,
  find: (row: number) => number,
): void {
  for (let i = 0; i < rows.length; i++) {
    const code = codes[rows[i]];
    if (memo[code] === Number.POSITIVE_INFINITY) memo[code] = find(rows[i]);
    out[i] = memo[code];
  }
}

export function rowByRow(numberAt: (row: number) => number): Kernel {
  return (rows, out) => {
    for (let i = 0; i < rows.length; i++) out[i] = numberAt(rows[i]);
  };
}
