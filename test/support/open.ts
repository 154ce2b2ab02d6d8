import { federation, type QueryEvent, untyped } from "setwise";
import { memory } from "setwise/memory";
import { atEnd } from "./connections.js";
import { loaders, type Store, type TableData } from "./load.js";

/**
 * Loads rows into real stores and binds a model to them. `placement` gives each source name a store;
 * names that get the same kind of store share one. `events` collects the statements that run.
 */
export async function open<T extends Parameters<typeof federation>[0]["tables"]>(
  tables: T,
  data: { [N in keyof T]?: readonly Record<string, unknown>[] },
  placement: Record<string, Store>,
) {
  const empty = Object.fromEntries(Object.keys(placement).map((name) => [name, memory({})]));
  const byStore = new Map<Store, Map<string, TableData>>(Object.values(placement).map((store) => [store, new Map()]));
  for (const [name, set] of untyped(federation({ sources: empty, tables }))) {
    const { table, columns, id } = set.describe();
    const loaded = byStore.get(placement[table.source]);
    // Of several models of one table, the first that is given rows defines it.
    if (!loaded.get(table.stored)?.rows.length)
      loaded.set(table.stored, { name: table.stored, columns, id, rows: data[name] ?? [] });
  }
  const stores: { [S in Store]?: Awaited<ReturnType<(typeof loaders)[S]>> } = {};
  for (const [store, loaded] of byStore) Object.assign(stores, { [store]: await loaders[store]([...loaded.values()]) });

  const events: QueryEvent[] = [];
  const sources = Object.fromEntries(Object.entries(placement).map(([name, store]) => [name, stores[store].source]));
  const db = federation({ sources, tables, onQuery: (event) => events.push(event) });
  atEnd(() => db.close());
  return { db, events, stores, sources };
}
