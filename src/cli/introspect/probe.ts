import type { FetchOptions } from "../../engine/run.js";
import { federation } from "../../model/federation.js";
import type { DataSet } from "../../model/sets/data-set.js";
import { type UntypedSet, untyped } from "../../model/sets/untyped.js";
import { ColumnType } from "../../model/tables/columns.js";
import { embedded, table } from "../../model/tables/table.js";
import type { FoundColumn, FoundTable } from "../../source/description.js";
import { keyType, speller, textToKey } from "../../values/keys.js";
import { itemType, type Type } from "../../values/types.js";
import type { Entity } from "./entities.js";

// Queries about one column, through the engine, so that keys match here as they will in the model.

/** Rows are often sorted by the very key, so a few would all have the same. */
const ROWS = 20_000;
const KEYS = 200;

type Model = new () => DataSet<{ value: ColumnType }>;

/** The rows of an entity, with one column as `value`. */
function setOf(entity: Entity, { name, type }: FoundColumn, inner?: { model: Model; path: string }): UntypedSet {
  const { store, rows, owner } = entity;
  const { schema } = rows as FoundTable;
  const columns = { value: new ColumnType({ type, stored: name, nullable: true }) };
  const base: Model = owner ? embedded(columns) : table(store.name, rows.name, columns, schema ? { schema } : {});
  const model = class extends base {
    inner = inner && this.embedded(inner.model, inner.path);
  };
  if (owner) return setOf(owner, owner.rows.columns[0], { model, path: rows.name }).follow("inner");
  // The source outlives this federation, which holds nothing else.
  return untyped(federation({ sources: { [store.name]: store.source }, tables: { model } }).model);
}

/** Different values from a column's first rows. */
export async function sampleKeys(entity: Entity, column: FoundColumn, options: FetchOptions): Promise<unknown[]> {
  const keys = new Set<unknown>();
  let rows = 0;
  for await (const { value } of setOf(entity, column).where("value", "isNotNull").stream(options)) {
    for (const key of [value].flat()) if (key !== null && key !== "" && keys.size < KEYS) keys.add(key);
    if (keys.size === KEYS || ++rows === ROWS) break;
  }
  return [...keys];
}

/** How many of these values, of a column of type `held`, the target's key has. */
export async function countFound(
  values: readonly unknown[],
  held: Type,
  target: Entity,
  key: FoundColumn,
  options: FetchOptions,
): Promise<number> {
  const common = keyType(itemType(held), key.type) as Type;
  const isSpelled = itemType(held).kind === "text" && common.kind !== "text";
  const keys = isSpelled ? (values as string[]).map(textToKey(common)).filter((value) => value !== null) : values;
  const spell = speller(isSpelled ? common : itemType(held), key.type);
  const wanted: unknown[] = [];
  for (const value of keys) spell(value, wanted);
  const plain = key.type.kind === "text" ? { ...key, type: { kind: "text" } as const } : key;
  const found = await setOf(target, plain).where("value", "in", wanted).list(options);
  return new Set(found.map(({ value }) => value)).size;
}
