import pg from "pg";
import type { Source } from "setwise";
import { memory } from "setwise/memory";
import { mongo } from "setwise/mongo";
import { postgres } from "setwise/postgres";
import { openSomeStores, type SomeStores, type StoreAddresses } from "../../scripts/stores/index.js";
import { PACKAGES } from "../../scripts/stores/packages.js";
import { startPglite } from "../../scripts/stores/pglite.js";
import { SALES, seedMongo, seedPostgres } from "./seed.js";

export interface DemoStores {
  /** A new source over PostgreSQL, or PGlite. It has every table. */
  crm(): Source;
  /** A new source over MongoDB, or memory. */
  sales(): Source;
  readonly titles: Record<"crm" | "sales", string>;
  /** One line on what was replaced, if anything was. */
  readonly replaced: string | undefined;
  readonly redisUrl: string | undefined;
  readonly redisPrefix: string;
  /** Only if PostgreSQL and MongoDB are both real servers. */
  readonly servers: StoreAddresses | undefined;
  close(): Promise<void>;
}

const FALLBACKS = [
  ["postgres", "postgresql", "PGlite replaces PostgreSQL"],
  ["mongo", "mongodb", "memory() replaces MongoDB"],
  ["redis", "redis-server", "the cache has no shared tier in Redis"],
] as const;

/** Starts and fills the bakery's stores. It replaces each server that cannot be had. */
export async function openDemoStores(): Promise<DemoStores> {
  const stores = await openSomeStores(["postgres", "mongo", "redis"], { lenient: true });
  const { postgresUrl, mongoUrl, mongoDatabase, redisUrl, redisPrefix, missing } = stores;
  const pglite = postgresUrl ? undefined : await startPglite();
  const url = postgresUrl ?? (pglite?.url as string);
  await Promise.all([seedPostgres(url), mongoUrl && seedMongo(mongoUrl, mongoDatabase)]);
  // PGlite has one session.
  const pool = pglite && new pg.Pool({ connectionString: url, max: 1 });

  return {
    crm: () => postgres(pool ?? url),
    sales: () => (mongoUrl ? mongo(mongoUrl, { database: mongoDatabase }) : memory(SALES)),
    titles: { crm: pglite ? "PGlite" : "PostgreSQL", sales: mongoUrl ? "MongoDB" : "memory" },
    replaced: describeFallbacks(missing),
    redisUrl,
    redisPrefix,
    servers: postgresUrl && mongoUrl ? (stores as StoreAddresses) : undefined,
    async close() {
      await pool?.end();
      await Promise.all([pglite?.close(), stores.close()]);
    },
  };
}

function describeFallbacks(missing: SomeStores["missing"]): string | undefined {
  const used = FALLBACKS.filter(([store]) => missing[store]);
  if (used.length === 0) return undefined;
  const list = new Intl.ListFormat("en");
  const replaced = list.format(used.map(([, , fallback]) => fallback));
  const servers = list.format(used.map(([, name]) => `${PACKAGES[name].title} ${PACKAGES[name].oldest}+`));
  return `In this run ${replaced}. For the real thing, install ${servers}, or else micromamba or Docker.`;
}
