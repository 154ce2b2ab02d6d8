import { digest } from "../plan/fingerprint.js";
import { type Column, storedName, type Table } from "../plan/table.js";

export interface StoredColumn {
  /** The store's own name for its type, and whether that suits the column's. Absent if it declares none. */
  readonly type?: { readonly name: string; readonly fits: boolean } | undefined;
  /** Absent if the store does not say. */
  readonly nullable?: boolean | undefined;
}

export interface StoredIndex {
  /** In order. Undefined for a part that is no column of the model. */
  readonly columns: readonly (Column | undefined)[];
  readonly unique: boolean;
  /** It can find no rows by key, as it leaves some out. */
  readonly partial?: boolean;
}

/** A table as its store has it. */
export interface StoredTable {
  /** Those of the model's columns that it has. Absent if each row has fields of its own. */
  readonly columns?: ReadonlyMap<Column, StoredColumn> | undefined;
  /** Absent if it can have none, as a view or a file. */
  readonly indexes?: readonly StoredIndex[] | undefined;
  /** Whether the store keeps every value to its column's type. If not, a check reads some rows. */
  readonly strict?: boolean;
}

export interface NewTable {
  readonly table: Table;
  /** The columns whose values the store should make for a row that gives none. */
  readonly generated: readonly Column[];
  /** The columns that its id or some index will hold. */
  readonly keys: readonly Column[];
}

export interface NewIndex {
  readonly table: Table;
  readonly columns: readonly Column[];
  readonly unique: boolean;
}

/** How a source describes its tables and adds to them. Nothing here drops or changes what exists. */
export interface SchemaSupport {
  /** Undefined if the store lacks the table. */
  describe(table: Table, signal: AbortSignal): Promise<StoredTable | undefined>;
  /** Makes an empty table, with its id as the key if the store has keys. */
  createTable(table: NewTable, signal: AbortSignal): Promise<void>;
  /** Present if some table has `indexes`. Rows that repeat a unique key are a "conflict". */
  createIndex?(index: NewIndex, stored: StoredTable, signal: AbortSignal): Promise<void>;
  /** Whether an index can find rows by an item of an array. */
  readonly indexesArrays?: boolean;
  /** Whether a read, or `describe`, failed for want of a privilege. A catalog may hide what the user cannot read. */
  isDenied?(error: unknown): boolean;
}

/** Readable, short enough for any store, and different for each index of a database. */
export function indexName({ table, columns, unique }: NewIndex): string {
  const names = [table.name, ...columns.map(storedName)];
  const readable = names.join("_").replace(/\W/g, "_").slice(0, 48);
  return `${unique ? "uq" : "ix"}_${readable}_${digest(JSON.stringify(names)).replace(/\W/g, "").slice(0, 8)}`;
}
