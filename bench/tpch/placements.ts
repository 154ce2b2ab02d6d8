import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { federation, type Source } from "setwise";
import { csv } from "setwise/csv";
import type { StoreAddresses } from "../../scripts/stores/index.js";
import { Connections, type Place } from "../data/connections.js";
import type { Meter } from "../harness/measure.js";
import { loadCsv, loadMongo, loadPostgres } from "./load.js";
import { SOURCES, type Tpch, tables } from "./model.js";
import type { TableName } from "./schema.js";

type Store = Place | "csv";

export interface Placement {
  readonly title: string;
  readonly stores: Readonly<Record<keyof typeof SOURCES, Store>>;
  /** The highest ratios to plain SQL in one PostgreSQL that are no miss. */
  readonly targets: { readonly mean: number; readonly worst: number };
}

export const PLACEMENTS = {
  postgres: {
    title: "all in PostgreSQL",
    stores: { parties: "main", catalogue: "main", sales: "main" },
    targets: { mean: 1.25, worst: 3 },
  },
  "two-databases": {
    title: "orders and lineitem in a second PostgreSQL database",
    stores: { parties: "main", catalogue: "main", sales: "other" },
    targets: { mean: 1.5, worst: 5 },
  },
  mixed: {
    title: "orders and lineitem in MongoDB, part and partsupp in CSV",
    stores: { parties: "main", catalogue: "csv", sales: "mongo" },
    targets: { mean: 4, worst: 20 },
  },
  csv: {
    title: "all in CSV files, warm",
    stores: { parties: "csv", catalogue: "csv", sales: "csv" },
    targets: { mean: 0.8, worst: 4 },
  },
} as const satisfies Record<string, Placement>;

/** The data at one scale factor. A table is loaded into a store when a placement first needs it there. */
export class TpchStores {
  /** Its `main` database has every table, for the plain SQL. */
  readonly via: Connections;
  readonly #scaleFactor: number;
  readonly #folder: string;
  readonly #sources: Readonly<Record<Store, Source>>;
  readonly #loaded = new Set<`${Store} ${TableName}`>();

  private constructor(via: Connections, folder: string, scaleFactor: number) {
    this.via = via;
    this.#scaleFactor = scaleFactor;
    this.#folder = folder;
    this.#sources = { ...via.sources, csv: csv(folder) };
  }

  static async open(stores: StoreAddresses, scaleFactor: number): Promise<TpchStores> {
    const via = await Connections.create(stores, "tpch");
    return new TpchStores(via, await mkdtemp(join(tmpdir(), "setwise-tpch-")), scaleFactor);
  }

  async load({ stores }: Placement): Promise<void> {
    for (const source of Object.keys(SOURCES) as (keyof typeof SOURCES)[]) {
      for (const table of SOURCES[source]) {
        await Promise.all([this.#load("main", table), this.#load(stores[source], table)]);
      }
    }
  }

  /** Nothing is `cached`. */
  bind({ stores }: Placement, meter?: Meter): Tpch {
    const sources = Object.fromEntries(Object.entries(stores).map(([name, store]) => [name, this.#sources[store]]));
    return federation({ sources, tables, onQuery: meter && (({ rows }) => meter(rows)) });
  }

  async close(): Promise<void> {
    await this.via.close();
    await rm(this.#folder, { recursive: true });
  }

  async #load(store: Store, table: TableName): Promise<void> {
    if (this.#loaded.has(`${store} ${table}`)) return;
    this.#loaded.add(`${store} ${table}`);
    const { via } = this;
    if (store === "csv") return loadCsv(this.#folder, table, this.#scaleFactor);
    if (store === "mongo") return loadMongo(via.mongo.db(via.urls.mongoDatabase), table, this.#scaleFactor);
    return loadPostgres(via[store], table, this.#scaleFactor);
  }
}
