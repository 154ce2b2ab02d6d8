import { storedName, type Table } from "../plan/table.js";
import type { Source } from "../source/source.js";
import type { TableStatistics } from "../source/statistics.js";
import { askOn, type CatalogTable, type SchemaForms, wholeIndexes } from "./schema.js";
import type { SqlStore } from "./store.js";

/** What a database's catalog says of a table's size, under the catalog's own names. */
export interface CatalogStatistics
  extends Pick<CatalogTable, "indexes">,
    Omit<TableStatistics, "indexes" | "distinct"> {
  readonly distinct: readonly (readonly [column: string, values: number])[];
}

export function sqlStatistics<Client>(store: SqlStore<Client>, forms: SchemaForms): NonNullable<Source["statistics"]> {
  return async (table, signal) => {
    const found = table.query ? undefined : await forms.measure(table, askOn(store, "reading", table, signal));
    return found && statisticsOf(table, found, forms);
  };
}

function statisticsOf(table: Table, found: CatalogStatistics, { fold }: SchemaForms): TableStatistics {
  const modelled = new Map(table.columns.map(storedName).map((name) => [fold(name), name]));
  const nameOf = (column: string): string => modelled.get(fold(column)) ?? column;
  const rows = Math.round(found.rows);
  const distinct = new Map(
    found.distinct.map(([column, values]) => [nameOf(column), Math.min(rows, Math.max(1, Math.round(values)))]),
  );
  const indexes = wholeIndexes(found.indexes).flatMap(({ columns, unique }) => {
    // The columns before an expression still serve.
    const leading = columns.includes(null) ? columns.slice(0, columns.indexOf(null)) : columns;
    const names = (leading as string[]).map(nameOf);
    if (unique && columns.length === 1 && names.length === 1) distinct.set(names[0], rows);
    return names.length > 0 ? [names] : [];
  });
  return {
    ...found,
    rows,
    indexes: [...new Map(indexes.map((names) => [names.join("\0"), names])).values()],
    otherIndexes: (found.otherIndexes ?? []).map(nameOf),
    distinct,
  };
}
