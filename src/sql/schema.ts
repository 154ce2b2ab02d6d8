import type { Row } from "../plan/evaluate.js";
import { type Column, storedName, type Table } from "../plan/table.js";
import {
  indexName,
  type NewIndex,
  type NewTable,
  type SchemaSupport,
  type StoredColumn,
  type StoredTable,
} from "../source/schema.js";
import type { Type } from "../values/types.js";
import { readRows } from "./connection/read-rows.js";
import type { CatalogStatistics } from "./statistics.js";
import { type SqlStore, translate } from "./store.js";

/** Runs a statement, and gives its raw rows. */
export type Ask = (text: string, ...values: unknown[]) => Promise<Row[]>;

/** A table as the database's catalog has it. */
export interface CatalogTable {
  readonly isView: boolean;
  readonly columns: readonly CatalogColumn[];
  /** The columns of each whole index, in order. Null stands for an expression. */
  readonly indexes: readonly { readonly name: string; readonly column: string | null; readonly unique: boolean }[];
}

export interface CatalogColumn {
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
  holds(type: Type): boolean;
}

/** All that differs between SQL databases in describing and creating tables. */
export interface SchemaForms {
  readonly strict: boolean;
  /** Whether CREATE INDEX puts the schema before the index's name, not the table's. */
  readonly qualifiesIndex?: boolean;
  describe(table: Table, ask: Ask): Promise<CatalogTable | undefined>;
  isDenied?(error: unknown): boolean;
  /** It reads none of the rows, or only a few. Undefined if the catalog cannot tell. */
  measure(table: Table, ask: Ask): Promise<CatalogStatistics | undefined>;
  /** The same for names that the database takes for one column. */
  fold(name: string): string;
  /** A column's type, and what generates its values. */
  columnType(column: Column, table: NewTable): string;
  /** Makes what the table must lie in, and gives any text that must follow its columns. */
  prepare?(table: NewTable, ask: Ask): Promise<string>;
  /** The table's constraints, if it needs others than this one for its id. */
  constraints?(table: NewTable, primaryKey: string[]): string[];
  /** What follows a column's name in an index. */
  indexed?(column: StoredColumn | undefined, index: NewIndex): string;
}

export function sqlSchema<Client>(store: SqlStore<Client>, forms: SchemaForms): SchemaSupport {
  const { dialect } = store;
  const nameOf = (column: Column): string => dialect.quote(storedName(column));

  return {
    ...(forms.isDenied && { isDenied: forms.isDenied }),
    async describe(table, signal) {
      const found = await forms.describe(table, askOn(store, "reading", table, signal));
      return found && storedTable(table, found, forms);
    },
    async createTable(wanted, signal) {
      const { table } = wanted;
      const ask = askOn(store, "writing", table, signal);
      const columns = table.columns.map(
        (column) => `${nameOf(column)} ${forms.columnType(column, wanted)}${column.nullable ? "" : " NOT NULL"}`,
      );
      const key = table.id.length > 0 ? [`PRIMARY KEY (${table.id.map(nameOf).join(", ")})`] : [];
      const parts = [...columns, ...(forms.constraints?.(wanted, key) ?? key)];
      const options = (await forms.prepare?.(wanted, ask)) ?? "";
      await ask(`CREATE TABLE ${dialect.table(table)} (${parts.join(", ")})${options}`);
    },
    async createIndex(index, stored, signal) {
      const { table, columns, unique } = index;
      const parts = columns.map(
        (column) => nameOf(column) + (forms.indexed?.(stored.columns?.get(column), index) ?? ""),
      );
      const name = indexName(index);
      const subject = forms.qualifiesIndex
        ? `${dialect.table({ ...table, name })} ON ${dialect.quote(table.name)}`
        : `${dialect.quote(name)} ON ${dialect.table(table)}`;
      const text = `CREATE ${unique ? "UNIQUE " : ""}INDEX ${subject} (${parts.join(", ")})`;
      await askOn(store, "writing", table, signal)(text);
    },
  };
}

export function askOn<Client>(
  store: SqlStore<Client>,
  purpose: "reading" | "writing",
  table: Table,
  signal: AbortSignal,
): Ask {
  return async (text, ...values) => {
    const rows: Row[] = [];
    const statement = { text, values, repeatable: purpose === "reading" };
    try {
      for await (const batch of readRows(store[purpose], statement, signal)) rows.push(...batch);
    } catch (error) {
      throw translate(error, table, store);
    }
    return rows;
  };
}

export function wholeIndexes(indexes: CatalogTable["indexes"]): { columns: (string | null)[]; unique: boolean }[] {
  return [...new Set(indexes.map(({ name }) => name))].map((name) => {
    const parts = indexes.filter((part) => part.name === name);
    return { columns: parts.map(({ column }) => column), unique: parts[0].unique };
  });
}

function storedTable(
  table: Table,
  { isView, columns, indexes }: CatalogTable,
  { fold, strict }: SchemaForms,
): StoredTable {
  const modelled = new Map(table.columns.map((column) => [fold(storedName(column)), column]));
  const described = columns.flatMap(({ name, type, nullable, holds }): [Column, StoredColumn][] => {
    const column = modelled.get(fold(name));
    // A view says that any of its columns may be null.
    return column
      ? [[column, { type: { name: type, fits: holds(column.type) }, nullable: isView ? undefined : nullable }]]
      : [];
  });
  const whole = wholeIndexes(indexes).map(({ columns, unique }) => ({
    columns: columns.map((column) => (column === null ? undefined : modelled.get(fold(column)))),
    unique,
  }));
  return { columns: new Map(described), indexes: isView ? undefined : whole, strict };
}

/** Whether a decimal column with this many digits after the point, or any number, neither rounds nor adds to a type's. */
export function suitsScale(type: Type, scale: number | undefined): boolean {
  if (type.kind === "decimal") return scale === undefined || type.scale === undefined || type.scale === scale;
  return (type.kind === "int" || type.kind === "bigint") && !scale;
}
