import type { Column } from "../../../src/plan/table.js";
import { Turns } from "../../../src/source/turns.js";
import { joinStamps, type TableFiles } from "../files.js";
import { guessRows } from "../guess-rows.js";
import type { Budget } from "./budget.js";
import { areDistinct, KeyIndex } from "./key-index.js";
import { loadColumns } from "./load.js";
import type { Vector } from "./vector.js";

/** The columns that one query needs. It can go on using them after they have been evicted. */
export interface Held {
  readonly rows: number;
  readonly vectors: ReadonlyMap<Column, Vector>;
  /** Undefined if an index could not be kept, and so is not worth making. */
  index(column: Column, signal: AbortSignal): Promise<KeyIndex | undefined>;
}

/** Thrown when other loads have the memory just now. */
class Crowded extends Error {}

/** What is held of a table's files while they have one stamp. Without a stamp, it serves one query and keeps nothing. */
export class Version {
  readonly stamp: string | undefined;
  /** Known once the files have been read, and their ids checked. */
  rows: number | undefined;
  readonly vectors = new Map<Column, Vector>();
  /** The sets of columns that are too large to hold, or have a fault that streaming must report. */
  readonly refused = new Set<string>();
  readonly #indexes = new Map<Vector, KeyIndex>();
  readonly #files: TableFiles;
  readonly #paths: readonly string[];
  readonly #budget: Budget;
  /** Queries that come together share one pass. */
  readonly #turns = new Turns();
  #keeps: boolean;

  constructor(files: TableFiles, paths: readonly string[], stamp: string | undefined, budget: Budget) {
    this.stamp = stamp;
    this.#files = files;
    this.#paths = paths;
    this.#budget = budget;
    this.#keeps = stamp !== undefined;
  }

  /** Undefined if the query must stream the files. */
  async hold(columns: readonly Column[], signal: AbortSignal): Promise<Held | undefined> {
    const name = JSON.stringify(columns.map((column) => column.name).sort());
    const isWhole = (): boolean => this.rows !== undefined && columns.every((column) => this.vectors.has(column));
    if (isWhole()) return this.#held(this.#present(columns));
    return this.#turns.run(async () => {
      if (isWhole()) return this.#held(this.#present(columns));
      if (this.refused.has(name)) return undefined;
      try {
        return await this.#load(columns, signal);
      } catch (error) {
        signal.throwIfAborted();
        const mayPass = error instanceof Crowded || (error as NodeJS.ErrnoException).syscall !== undefined;
        if (!mayPass) this.refused.add(name);
        return undefined;
      }
    }, signal);
  }

  drop(): void {
    this.#keeps = false;
    for (const vector of this.vectors.values()) this.#budget.free(vector);
  }

  #present(columns: readonly Column[]): Map<Column, Vector> {
    const present = new Map<Column, Vector>();
    for (const column of columns) {
      const vector = this.vectors.get(column);
      if (!vector) continue;
      present.set(column, vector);
      this.#budget.touch(vector);
    }
    return present;
  }

  async #load(wanted: readonly Column[], signal: AbortSignal): Promise<Held | undefined> {
    const [files, paths, budget] = [this.#files, this.#paths, this.#budget];
    const present = this.#present(wanted);
    const room = budget.limit - bytesOf(present);
    const ids = this.rows === undefined && files.options.checkIds !== false ? files.table.id : [];
    const columns = [...new Set([...ids, ...wanted])].filter((column) => !present.has(column));
    let claimed = 0;
    const claim = (bytes: number): void => {
      if (bytes > room) throw new Error("The columns are too large.");
      if (!budget.reserve(bytes - claimed)) throw new Crowded();
      claimed = bytes;
    };
    try {
      const expected = this.rows ?? Math.ceil((await guessRows(paths, signal)) * 1.05) + 1;
      const loaded = await loadColumns({ files, paths, columns, rows: expected, claim, signal });
      // Columns of two versions must never meet.
      if (this.stamp !== undefined && joinStamps(paths, loaded.stamps) !== this.stamp) return undefined;
      const idVectors = loaded.checksIds ? ids.map((column) => loaded.vectors.get(column) as Vector) : [];
      if (idVectors.length > 0 && !(await areDistinct(idVectors, loaded.rows, signal)))
        throw new Error("An id repeats.");
      claim(0);
      this.rows = loaded.rows;
      for (const [column, vector] of loaded.vectors) this.#keep(column, vector);
      return this.#held(new Map([...present, ...loaded.vectors]));
    } finally {
      budget.reserve(-claimed);
    }
  }

  #keep(column: Column, vector: Vector): void {
    if (!this.#keeps) return;
    this.vectors.set(column, vector);
    this.#budget.keep(vector, () => {
      this.vectors.delete(column);
      const index = this.#indexes.get(vector);
      if (index) this.#budget.free(index);
    });
  }

  #held(vectors: ReadonlyMap<Column, Vector>): Held {
    const rows = this.rows as number;
    const index = async (column: Column, signal: AbortSignal): Promise<KeyIndex | undefined> => {
      const vector = vectors.get(column) as Vector;
      const known = this.#indexes.get(vector);
      if (known) this.#budget.touch(known);
      if (known || bytesOf(vectors) + KeyIndex.bytesFor(rows) > this.#budget.limit) return known;
      return this.#turns.run(() => this.#index(column, vector, signal), signal);
    };
    return { rows, vectors, index };
  }

  async #index(column: Column, vector: Vector, signal: AbortSignal): Promise<KeyIndex | undefined> {
    const isKept = (): boolean => this.vectors.get(column) === vector;
    if (this.#indexes.has(vector) || !isKept()) return this.#indexes.get(vector);
    const index = await KeyIndex.over([vector], vector.keys.length, signal);
    if (isKept()) {
      this.#indexes.set(vector, index);
      this.#budget.keep(index, () => this.#indexes.delete(vector));
    }
    return index;
  }
}

function bytesOf(vectors: ReadonlyMap<Column, Vector>): number {
  return [...vectors.values()].reduce((sum, { bytes }) => sum + bytes, 0);
}
