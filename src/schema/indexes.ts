import type { NewIndex, SchemaSupport, StoredIndex, StoredTable } from "../source/schema.js";

/** Whether the table could have this index, and has none that does its work. */
export function isMissing(wanted: NewIndex, { columns, indexes }: StoredTable, support: SchemaSupport): boolean {
  const isPossible = wanted.columns.every(
    (column) => (columns?.has(column) ?? true) && (column.type.kind !== "array" || support.indexesArrays),
  );
  return isPossible && indexes !== undefined && !indexes.some((index) => serves(index, wanted));
}

function serves({ columns, unique, partial }: StoredIndex, wanted: NewIndex): boolean {
  const isUniqueWithin = unique && columns.every((column) => column && wanted.columns.includes(column));
  if (wanted.unique) return isUniqueWithin;
  const leading = columns.slice(0, wanted.columns.length);
  return !partial && (isUniqueWithin || wanted.columns.every((column) => leading.includes(column)));
}
