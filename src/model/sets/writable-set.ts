import type { FetchOptions } from "../../engine/run.js";
import { guardMethods } from "../../source/arguments.js";
import { bulkOptionsAfter, optionsAfter } from "../arguments/options.js";
import type { Awaitable } from "../tables/extension.js";
import { deleteAll, deleteOne } from "../writes/delete.js";
import { type BulkOptions, writeInBulk, writeThrough } from "../writes/hooks.js";
import { type InsertOptions, insertFrom, insertMany, insertOne } from "../writes/insert.js";
import { map } from "../writes/map.js";
import { load } from "../writes/record.js";
import type {
  Assignments,
  DataRecord,
  NewRow,
  NoFunction,
  Only,
  Patch,
  RecordsWith,
  Supplying,
} from "../writes/types.js";
import { updateAll } from "../writes/update-all.js";
import { patch, replace } from "../writes/update-one.js";
import { RowSet } from "./row-set.js";
import type { Columns, Fields, HasFields, IdName, IdOf, Single, Values } from "./rows.js";
import { stateOf } from "./state.js";

/** The writes of a table's set. Each touches only rows of the set. */
export class WritableSet<C extends Columns> extends RowSet<C, IdOf<C>, never> {
  /** Adds a row, which must belong to the set, and gives it as stored. The set's equality conditions are its defaults. */
  async insert<R>(this: Supplying<R>, row: NewRow<C, keyof R>, options: FetchOptions = {}): Promise<Values<C>> {
    return (await writeThrough(stateOf(this), options, (call) => insertOne(call, row))) as Values<C>;
  }

  /** Adds rows in batches, without holding them all, and says how many. */
  async insertMany<R>(
    this: Supplying<R>,
    rows: Iterable<NewRow<C, keyof R>> | AsyncIterable<NewRow<C, keyof R>>,
    options: InsertOptions = {},
  ): Promise<number> {
    return writeInBulk(stateOf(this), options, (call) => insertMany(call, rows, options));
  }

  /** Streams another set's rows into this one, from any store. Its fields must be named like the columns. */
  async insertFrom<R, F extends Columns>(
    this: Supplying<R>,
    set: HasFields<F> & ([Values<F>, keyof F] extends [NewRow<C, keyof R>, keyof C] ? unknown : HasFields<C>),
    options: InsertOptions = {},
  ): Promise<number> {
    return writeInBulk(stateOf(this), options, (call) => insertFrom(call, set, options));
  }

  /** Creates the row, or sets all its declared columns. Safe to repeat. */
  async replace<R>(
    this: Supplying<R>,
    id: IdOf<C>,
    row: NewRow<C, keyof R | IdName<C>>,
    options: FetchOptions = {},
  ): Promise<Values<C>> {
    return (await writeThrough(stateOf(this), options, (call) => replace(call, id, row))) as Values<C>;
  }

  /** Changes the columns given, and gives the row as stored. It fails if the set has no such row, or would lose it. */
  async patch(id: IdOf<C>, changes: Patch<C>, options: FetchOptions = {}): Promise<Values<C>> {
    return (await writeThrough(stateOf(this), options, (call) => patch(call, id, changes))) as Values<C>;
  }

  /** Says whether the set had the row. Safe to repeat. */
  async delete(id: IdOf<C>, options: FetchOptions = {}): Promise<boolean> {
    return writeThrough(stateOf(this), options, (call) => deleteOne(call, id));
  }

  /** Changes every row, to values or to expressions of the row, and says how many. Rows may leave the set's filters. */
  async updateAll<A extends object, R extends object = A>(
    changes:
      | ((row: NoInfer<this & Fields<C> & Single>) => Only<R, Assignments<C>>)
      | NoFunction<A, Only<A, Assignments<C>>>,
    options: FetchOptions = {},
  ): Promise<number> {
    return writeThrough(stateOf(this), options, (call) => updateAll(call, changes));
  }

  /** Deletes every row, and says how many. */
  async deleteAll(options: FetchOptions = {}): Promise<number> {
    return writeThrough(stateOf(this), options, deleteAll);
  }

  /** Calls `change` with each row, in batches, saves what it assigns or returns, and says how many rows changed. */
  async map(
    change: (row: Values<C>) => Awaitable<Patch<C> | undefined> | Awaitable<void>,
    options: BulkOptions = {},
  ): Promise<number> {
    return writeInBulk(stateOf(this), options, (call) => map(call, change, options));
  }

  /** The row as a record that can be changed and saved. It fails if the set has no such row. */
  async load<M = unknown>(this: RecordsWith<M>, id: IdOf<C>, options: FetchOptions = {}): Promise<DataRecord<C> & M> {
    return (await load(stateOf(this), id, options)) as DataRecord<C> & M;
  }
}

guardMethods(WritableSet.prototype, {
  signatures: {
    insert: optionsAfter(1),
    insertMany: optionsAfter(1, "onProgress", "ordered"),
    insertFrom: optionsAfter(1, "onProgress", "ordered"),
    replace: optionsAfter(2),
    patch: optionsAfter(2),
    delete: optionsAfter(1),
    updateAll: bulkOptionsAfter(1),
    deleteAll: bulkOptionsAfter(0),
    map: optionsAfter(1, "onProgress"),
    load: optionsAfter(1),
  },
});
