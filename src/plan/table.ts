import type { ErrorDetails } from "../errors.js";
import type { Field } from "../values/types.js";
import type { Expr } from "./query.js";
import type { SqlNode } from "./sql.js";

/** A table as plans and adapters see it. */
export interface Table {
  /** The source's name in the model. */
  readonly source: string;
  /** Equal for tables that one statement can reach. */
  readonly location: string;
  /** As the store has it. */
  readonly name: string;
  /** Undefined where the source's own default applies. */
  readonly schema: string | undefined;
  /** Those that the model declares. The store may have more. */
  readonly columns: readonly Column[];
  /** Several columns if it is composite, and none if the table has no id. */
  readonly id: readonly Column[];
  /** Whether it is joined to a model's own table. Its id is that table's, and it may lack a row. */
  readonly joined?: boolean;
  /** How long its rows are cached where a query does not say. */
  readonly ttl?: number | undefined;
  /** Other tables whose changes show in this one. They have no columns. */
  readonly dependsOn?: readonly Table[];
  /** The SELECT that stands in place of a stored table, which is then read-only. `name` only labels it. */
  readonly query?: SqlNode<Expr>;
}

export type TableName = Pick<Table, "name" | "schema">;

/** A stored column, as plans and adapters see it. */
export interface Column extends Field {
  /** The table that declares it. */
  readonly table: Table;
  /** Whether the column opted into the store's own text order. */
  readonly storeOrder: boolean;
  /** Whether a write must refuse a value that repeats, other than null. */
  readonly unique?: boolean | undefined;
}

/** A table of which nothing is known but where it is. */
export function namedTable({ source, location }: Pick<Table, "source" | "location">, name: string): Table {
  return { source, location, name, schema: undefined, columns: [], id: [] };
}

/** A column's name in the store: the one that the model gives, or else its own. */
export function storedName(column: Field): string {
  return column.stored ?? column.name;
}

/** Whether document stores keep this column as `_id`. */
export function isImplicitId(column: Column): boolean {
  return column.stored === undefined && column.table.id.length === 1 && column.table.id[0] === column;
}

export function tableDetails(table: Table): ErrorDetails {
  return { source: table.source, table: table.name };
}

export function columnDetails(column: Column | undefined): ErrorDetails {
  return column ? { ...tableDetails(column.table), column: column.name } : {};
}

export function isName(name: unknown): boolean {
  return typeof name === "string" && name !== "" && !name.includes("\0") && name.isWellFormed();
}
