import { ttlOf } from "../../cache/options.js";
import { SetwiseError } from "../../errors.js";
import { type Column, isName, type Table } from "../../plan/table.js";
import type { Source } from "../../source/source.js";
import { isComparable, typeName } from "../../values/types.js";
import { show } from "../../values/write.js";
import type { Entity } from "../sets/state.js";
import { CONTENT, Sql } from "../sql/fragment.js";
import { tableQuery } from "../sql/query-table.js";
import { type ColumnDefinition, ColumnType } from "./columns.js";
import type { Join } from "./join.js";
import type { Definition } from "./table.js";

type Stored = Pick<Entity, "table" | "tables" | "columns" | "title" | "version" | "marks">;

/** Checks a table's definition, and ties it and its joined tables to their sources. `label` is its name in the federation. */
export function bindTable(
  { place, schema, columns: declared, joins = [], cached = false, dependsOn = [] }: Definition,
  label: string,
  sources: ReadonlyMap<string, Source>,
): Stored {
  const nameAt = (at: Definition["place"]): string => (!at || at.name instanceof Sql ? label : at.name);
  const ownName = nameAt(place);
  const fail = (problem: string, column?: string): never => {
    const subject = `Table "${ownName}"${label === ownName ? "" : ` (${label})`}`;
    throw new SetwiseError("invalid_model", `${subject} ${problem}.`, {
      source: place?.source,
      table: ownName,
      column,
    });
  };
  const marks = new Map<Column, ColumnDefinition>();
  const ttl = ttlOf(cached, (problem) => fail(`has a cached option that ${problem}`)) || undefined;
  if (!Array.isArray(dependsOn)) fail(`needs an array of tables for dependsOn, not ${show(dependsOn)}`);

  function bind(
    at: Definition["place"],
    schemaName: string | undefined,
    definitions: [string, ColumnDefinition][],
    joined: boolean,
    beneath: readonly Table[] = [],
  ): Table {
    const name = nameAt(at);
    if (!isName(name) || (schemaName !== undefined && !isName(schemaName)))
      fail("needs a name that is text, not empty and without U+0000");
    const source =
      at &&
      (sources.get(at.source) ??
        fail(`names the source ${show(at.source)}, but the sources are: ${[...sources.keys()].join(", ")}`));
    const [columns, id]: Column[][] = [[], []];
    const table: Table = {
      source: at?.source ?? "",
      location: source?.location ?? "",
      name,
      schema: schemaName,
      columns,
      id,
      joined,
      ttl,
      dependsOn: beneath,
    };
    for (const [field, definition] of definitions) {
      const problem = columnProblem(field, definition);
      if (problem) fail(`has a column "${field}" ${problem}`, field);
      const { type, stored, unique, nullable = false, storeOrder = false } = definition;
      const column: Column = { table, name: field, stored, type, nullable, storeOrder, unique };
      marks.set(column, definition);
      columns.push(column);
      if (definition.id) id.push(column);
    }
    if (source && at.name instanceof Sql)
      Object.assign(table, { query: tableQuery(at.name[CONTENT].draft, table, source, fail) });
    return table;
  }

  const definitionsOf = (types: object | undefined): [string, ColumnDefinition][] =>
    Object.entries(types ?? {}).map(([field, type]) => [
      field,
      type instanceof ColumnType
        ? type.definition
        : fail(`needs a type such as t.text() for its column "${field}", not ${show(type)}`, field),
    ]);

  const beneath = dependsOn.map((other) =>
    bind(
      { source: place?.source ?? "", ...(typeof other === "string" ? { name: other } : { ...other }) },
      undefined,
      [],
      false,
    ),
  );
  const table = bind(place, schema, definitionsOf(declared), false, beneath);
  if (table.columns.length === 0) fail("has no columns");

  function bindJoin(join: Join): Table {
    const keys = join?.key === undefined ? table.id.map(({ stored }) => stored) : [join.key].flat();
    if (table.id.length === 0 || keys.length !== table.id.length)
      fail(`needs an id, and a key of as many columns, to join ${show(join?.name)}`);
    const id = table.id.map(({ name, type }, i): [string, ColumnDefinition] => [
      name,
      { type, stored: keys[i], id: true },
    ]);
    const own = definitionsOf(join.columns);
    const marked = own.find(([, definition]) => definition.id || definition.version);
    if (marked) fail(`joins a column "${marked[0]}" that is an id or a version, which only its own can be`, marked[0]);
    return bind(join, join.schema, [...id, ...own], true, beneath);
  }

  const parts = joins.map(bindJoin);
  const columns = [...table.columns, ...parts.flatMap((part) => part.columns.slice(part.id.length))];
  const repeated = columns.find(({ name }, i) => columns.findIndex((other) => other.name === name) < i);
  if (repeated) fail(`has two columns named "${repeated.name}"`, repeated.name);
  const marked = (mark: "title" | "version"): Column[] => columns.filter((column) => marks.get(column)?.[mark]);
  if (marked("version").length > 1) fail("has more than one version column");
  return {
    table,
    tables: [table, ...parts],
    columns,
    title: marked("title")[0],
    version: marked("version")[0],
    marks: (column) => marks.get(column) as ColumnDefinition,
  };
}

function columnProblem(
  name: string,
  { stored, type, id, nullable, storeOrder, unique, version }: ColumnDefinition,
): string | undefined {
  if (name === "__proto__" || !isName(name)) return "whose name cannot be used: give it as the stored name of another";
  if (stored !== undefined && !isName(stored)) return `whose stored name, ${show(stored)}, cannot be used`;
  if (id && nullable) return "that is both an id and nullable";
  if ((id || unique) && !isComparable(type))
    return `that is ${id ? "an id" : "unique"}, which ${typeName(type)} cannot be`;
  if (version && (type.kind !== "int" || nullable || id)) return "that is a version, which must be a plain t.int()";
  return storeOrder && type.kind !== "text" ? "that asks for the store's order, which only text can" : undefined;
}
