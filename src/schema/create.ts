import { inCall } from "../engine/calls.js";
import { sourceFailure } from "../engine/fetch.js";
import type { FetchOptions, Stores } from "../engine/run.js";
import { checkCallOptions } from "../model/arguments/options.js";
import type { Federation, Tables } from "../model/federation.js";
import type { Column } from "../plan/table.js";
import { checkCount } from "../source/arguments.js";
import type { SchemaSupport, StoredTable } from "../source/schema.js";
import { isMissing } from "./indexes.js";
import { type Wanted, wantedBy } from "./wanted.js";

/** One thing that `createSchema` made. */
export interface SchemaChange {
  /** A table, a unique constraint, or an index on a reference's key. */
  readonly kind: "table" | "unique" | "index";
  /** The source's name in `federation({ sources })`. */
  readonly source: string;
  /** The table's stored name. */
  readonly table: string;
  /** The columns' names in the model. */
  readonly columns: readonly string[];
}

/**
 * Creates the tables, unique constraints and indexes on reference keys that the model describes and its writable
 * sources lack. It never drops or alters anything, so it can be run again. Gives what it made.
 */
export function createSchema<T extends Tables>(db: Federation<T>, options?: FetchOptions): Promise<SchemaChange[]>;
export async function createSchema<T extends Tables>(...args: [Federation<T>, FetchOptions?]): Promise<SchemaChange[]> {
  const [db, options = {}] = args;
  checkCount("createSchema", args, 2);
  checkCallOptions("createSchema", options);
  const { stores, tables } = wantedBy(db, "createSchema");
  return createTables(stores, tables, options);
}

export async function createTables(
  stores: Stores | undefined,
  tables: readonly Wanted[],
  options: FetchOptions,
): Promise<SchemaChange[]> {
  if (!stores) return [];
  return inCall(stores, options, async ({ signal }) => {
    const changes: SchemaChange[] = [];
    for (const wanted of tables) {
      const source = stores.source(wanted.table);
      if (wanted.table.query || !source.schema || !source.capabilities(wanted.table).writes) continue;
      const made = await complete(wanted, source.schema, signal).catch((error: unknown) => {
        throw sourceFailure(error, wanted.table, signal);
      });
      changes.push(...made);
    }
    return changes;
  });
}

async function complete(wanted: Wanted, support: SchemaSupport, signal: AbortSignal): Promise<SchemaChange[]> {
  const { table } = wanted;
  const changes: SchemaChange[] = [];
  signal.throwIfAborted();
  let stored = await support.describe(table, signal);

  async function make(
    kind: SchemaChange["kind"],
    columns: readonly Column[],
    isLacking: (now: StoredTable | undefined) => boolean,
    create: () => Promise<void> | undefined,
  ): Promise<void> {
    if (!isLacking(stored)) return;
    signal.throwIfAborted();
    let failure: { error: unknown } | undefined;
    await create()?.catch((error: unknown) => (failure = { error }));
    stored = await support.describe(table, signal);
    // Another process may have been first, which is as good.
    if (failure && isLacking(stored)) throw failure.error;
    if (!failure)
      changes.push({ kind, source: table.source, table: table.name, columns: columns.map(({ name }) => name) });
  }

  await make(
    "table",
    table.columns,
    (now) => !now,
    () => support.createTable(wanted, signal),
  );
  for (const index of wanted.indexes) {
    await make(
      index.unique ? "unique" : "index",
      index.columns,
      (now) => now !== undefined && isMissing(index, now, support),
      () => support.createIndex?.(index, stored as StoredTable, signal),
    );
  }
  return changes;
}
