import { isDeepStrictEqual } from "node:util";
import type { Command } from "commander";
import { inCall } from "../engine/calls.js";
import { type FetchOptions, startDeadline } from "../engine/run.js";
import { messageOf } from "../errors.js";
import { type Federation, type SchemaProblem, type UntypedSet, untyped } from "../index.js";
import type { Tables } from "../model/federation.js";
import { stateIn, stateOf } from "../model/sets/state.js";
import { createTables } from "../schema/create.js";
import { wantedBy } from "../schema/wanted.js";
import { Failure } from "./failure.js";
import { defaultExportOf, findModel } from "./load.js";
import { unknownName } from "./suggest.js";

const PRODUCTS = new Map(
  Object.entries({
    postgres: "PostgreSQL",
    mysql: "MySQL",
    sqlite: "SQLite",
    mongo: "MongoDB",
    csv: "CSV",
    rest: "HTTP API",
  }),
);

/** The user's federation, as the commands need it. */
export class Model {
  readonly db: Federation<Tables>;
  readonly tables: ReadonlyMap<string, UntypedSet>;
  /** What kind of store each source is, by the source's name. */
  readonly kinds: ReadonlyMap<string, string>;
  readonly #stored: ReturnType<typeof wantedBy>;

  constructor(db: Federation<Tables>) {
    this.db = db;
    this.tables = untyped(db);
    this.#stored = wantedBy(db, "setwise");
    const { stores, tables } = this.#stored;
    this.kinds = new Map(
      tables.map(({ table }) => {
        const kind = stores?.source(table).kind ?? "";
        return [table.source, PRODUCTS.get(kind) ?? kind];
      }),
    );
  }

  table(name: string): UntypedSet {
    const set = this.tables.get(name);
    if (set) return set;
    throw unknownName("The model", "table", name, [...this.tables.keys()]);
  }

  /** Opens a connection to each of these sources, by asking its catalogue. A failure is left for the query to meet. */
  async connect(sources: readonly string[], options: FetchOptions): Promise<void> {
    const { stores, tables } = this.#stored;
    const some = sources.flatMap((name) => tables.find(({ table }) => table.source === name && !table.query) ?? []);
    const { signal, end } = startDeadline(options);
    await Promise.allSettled(some.map(({ table }) => stores?.source(table).schema?.describe(table, signal)));
    end(true);
    signal.throwIfAborted();
  }

  /** `createSchema`, for the table of one set. */
  async create(set: UntypedSet, options: FetchOptions): Promise<void> {
    const { source, stored } = set.describe().table ?? {};
    const { stores, tables } = this.#stored;
    const own = tables.filter(({ table }) => table.source === source && table.name === stored);
    await createTables(stores, own, options);
  }

  /** Moves PostgreSQL's sequences past the values that these fields were given. Says what it could not do. */
  async advanceSequences(name: string, fields: readonly string[], options: FetchOptions): Promise<string[]> {
    const { stores, entity } = stateOf(this.db[name]);
    const complaints: string[] = [];
    for (const table of (entity?.tables ?? []).filter((each) => stores.source(each).kind === "postgres")) {
      const { advanceSequences } = await import("../../adapters/postgres/sequences.js");
      const given = table.columns.filter((column) => fields.includes(column.name));
      const own = await inCall(stores, options, ({ signal }) =>
        advanceSequences(stores.source(table), table, given, signal),
      ).catch((error: unknown) => [`No sequence of table "${table.name}" was moved: ${messageOf(error)}`]);
      complaints.push(...own);
    }
    return complaints;
  }

  /** Whether it is about the id of a MongoDB collection, which `introspect` may take from a field with no index. */
  isCollectionId({ source, table: name, columns }: SchemaProblem): boolean {
    const { stores, tables } = this.#stored;
    return tables.some(
      ({ table }) =>
        table.source === source &&
        table.name === name &&
        stores?.source(table).kind === "mongo" &&
        isDeepStrictEqual(
          table.id.map((column) => column.name),
          columns,
        ),
    );
  }
}

/** Loads the model that `--model` names, and closes its connections however the work ends. */
export async function withModel(command: Command, work: (model: Model) => Promise<void>): Promise<void> {
  const file = findModel(command.optsWithGlobals().model);
  const db = federationIn(await defaultExportOf(file), file);
  try {
    await work(new Model(db));
  } finally {
    await db.close();
  }
}

function federationIn(exported: unknown, file: string): Federation<Tables> {
  const db = exported as Federation<Tables> | undefined;
  if (typeof db?.close !== "function" || !("transaction" in db))
    throw new Failure("model", `${file} must have the federation as its default export: export default federation(…).`);
  if (Object.values(db).every(stateIn)) return db;
  throw new Failure("model", `${file} imports another copy of Setwise. Run that copy's command: npx setwise.`);
}
