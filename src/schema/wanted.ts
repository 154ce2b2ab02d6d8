import type { Stores } from "../engine/run.js";
import { invalidQuery, SetwiseError } from "../errors.js";
import { type Entity, stateIn } from "../model/sets/state.js";
import { declarationsOf } from "../model/tables/declaration.js";
import { resolveReference } from "../model/tables/references.js";
import { isGenerated } from "../model/writes/new-rows.js";
import { type Column, storedName, type Table } from "../plan/table.js";
import { sameTable } from "../plan/tables.js";
import type { NewIndex, NewTable } from "../source/schema.js";
import { uniqueKeys } from "../source/write-errors.js";
import { show } from "../values/write.js";

/** One stored table, with all that any of its models asks of it. */
export interface Wanted extends NewTable {
  /** The unique keys first. */
  readonly indexes: readonly NewIndex[];
}

/** What one model says of one table. */
interface Use {
  readonly table: Table;
  readonly columns: Column[];
  readonly generated: readonly Column[];
  readonly references: (readonly Column[])[];
}

/** The tables of a federation: those that it lists, those joined to them, and all that their references reach. */
export function wantedBy(db: unknown, method: string): { stores: Stores | undefined; tables: Wanted[] } {
  const states = typeof db === "object" && db !== null ? Object.values(db).map(stateIn) : [undefined];
  const stores = states[0]?.stores;
  if (stores?.confinedTo) throw new SetwiseError("invalid_transaction", `${method}() cannot run inside a transaction.`);
  if (states.includes(undefined) || typeof (db as { close?: unknown }).close !== "function")
    throw invalidQuery(`${method}() needs what federation() gives, not ${show(db)}.`);

  const groups: Use[][] = [];
  for (const use of usesOf(new Set(states.map((state) => state?.entity as Entity)))) {
    const group = groups.find(([first]) => sameTable(first.table, use.table));
    if (group) group.push(use);
    else groups.push([use]);
  }
  return { stores, tables: groups.map(merged) };
}

function usesOf(entities: Set<Entity>): Use[] {
  const uses = new Map<Table, Use>();
  const keys: (readonly Column[])[] = [];
  for (const entity of entities) {
    for (const table of entity.stored ? entity.tables : []) {
      // A joined table is given its id.
      const own = table.joined ? table.columns.slice(table.id.length) : table.columns;
      const generated = own.filter((column) => isGenerated(entity, column));
      uses.set(table, { table, columns: [...table.columns], generated, references: [] });
    }
    for (const [name, declaration] of declarationsOf(new entity.model())) {
      const { target, from, to } = resolveReference(entity, declaration, name);
      entities.add(target);
      if (target.stored) keys.push(from, to);
      else uses.get(entity.table)?.columns.push(...from);
    }
  }
  for (const key of keys)
    for (const table of new Set(key.map((column) => column.table)))
      uses.get(table)?.references.push(key.filter((column) => column.table === table));
  return [...uses.values()];
}

/** Where models differ, the first that has a column gives its type, and any can make it nullable. */
function merged(uses: readonly Use[]): Wanted {
  const id = uses.find(({ table }) => table.id.length > 0)?.table.id ?? [];
  const byName = new Map<string, Column>();
  for (const column of uses.flatMap(({ columns }) => columns)) {
    const known = byName.get(storedName(column));
    const replaces = !known || id.includes(column) || (column.nullable && !known.nullable && !id.includes(known));
    if (replaces) byName.set(storedName(column), column);
  }
  const own = (columns: readonly Column[]): Column[] =>
    columns.map((column) => byName.get(storedName(column)) as Column);
  const table = { ...uses[0].table, columns: [...byName.values()], id };
  const indexes = [
    ...uses.flatMap((use) => uniqueKeys(use.table)).map((key) => ({ table, columns: own(key), unique: true })),
    // An index also serves a key that it starts with, so the longest come first.
    ...uses
      .flatMap((use) => use.references)
      .sort((a, b) => b.length - a.length)
      .map((key) => ({ table, columns: own(key), unique: false })),
  ];
  return {
    table,
    generated: own(uses.flatMap((use) => use.generated)),
    keys: indexes.flatMap(({ columns }) => columns),
    indexes,
  };
}
