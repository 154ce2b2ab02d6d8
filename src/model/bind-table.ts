import { SetwiseError } from "../errors.js";
import type { Column, Table } from "../plan/table.js";
import type { Source } from "../source/source.js";
import { isComparable, typeName } from "../values/types.js";
import { show } from "../values/write.js";
import { type ColumnDefinition, ColumnType } from "./columns.js";
import type { Definition } from "./table.js";

/** Checks a table's definition, and ties it to its source. `label` is its name in the federation. */
export function bindTable(
  { place, schema, columns: declared }: Definition,
  label: string,
  sources: ReadonlyMap<string, Source>,
): { table: Table; title: Column | undefined } {
  const name = place ? place.name : label;
  const fail = (problem: string, column?: string): never => {
    const subject = `Table "${name}"${label === name ? "" : ` (${label})`}`;
    throw new SetwiseError("invalid_model", `${subject} ${problem}.`, { source: place?.source, table: name, column });
  };
  if (!isName(name) || (schema !== undefined && !isName(schema)))
    fail("needs a name that is text, not empty and without U+0000");
  const source =
    place &&
    (sources.get(place.source) ??
      fail(`names the source ${show(place.source)}, but the sources are: ${[...sources.keys()].join(", ")}`));

  const columns: Column[] = [];
  const id: Column[] = [];
  const table: Table = { source: place?.source ?? "", location: source?.location ?? "", name, schema, columns, id };
  let title: Column | undefined;
  for (const [field, type] of Object.entries(declared ?? {})) {
    if (!(type instanceof ColumnType))
      return fail(`needs a type such as t.text() for its column "${field}", not ${show(type)}`, field);
    const { definition } = type;
    const problem = columnProblem(field, definition);
    if (problem) fail(`has a column "${field}" ${problem}`, field);
    const { stored, nullable = false, storeOrder = false } = definition;
    const column: Column = { table, name: field, stored, type: definition.type, nullable, storeOrder };
    columns.push(column);
    if (definition.id) id.push(column);
    if (definition.title) title ??= column;
  }
  if (columns.length === 0) fail("has no columns");
  return { table, title };
}

function columnProblem(name: string, { stored, type, id, nullable, storeOrder }: ColumnDefinition): string | undefined {
  if (name === "__proto__" || !isName(name)) return "whose name cannot be used: give it as the stored name of another";
  if (stored !== undefined && !isName(stored)) return `whose stored name, ${show(stored)}, cannot be used`;
  if (id && nullable) return "that is both an id and nullable";
  if (id && !isComparable(type)) return `that is an id, which ${typeName(type)} cannot be`;
  return storeOrder && type.kind !== "text" ? "that asks for the store's order, which only text can" : undefined;
}

function isName(name: unknown): boolean {
  return typeof name === "string" && name !== "" && !name.includes("\0") && name.isWellFormed();
}
