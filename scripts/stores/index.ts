import { randomBytes } from "node:crypto";
import type { Found, StoreName } from "./keeper.js";
import { startKeeper } from "./start-keeper.js";

export { createPostgresDatabase } from "./postgres-database.js";

/** Where the stores of one run are. Plain data, so it can be handed to other processes. */
export interface StoreAddresses {
  /** The URL of an empty throwaway database. `createPostgresDatabase` makes more. */
  readonly postgresUrl: string;
  /** Likewise, with `createMysqlDatabase`, if "mysql" or "mariadb" was asked for. */
  readonly mysqlUrl: string | undefined;
  readonly mongoUrl: string;
  /** A throwaway database name. Any name that starts with it is a throwaway too. */
  readonly mongoDatabase: string;
  readonly redisUrl: string | undefined;
  /** Keys that start with this are throwaways. */
  readonly redisPrefix: string;
}

export interface Stores extends StoreAddresses {
  /** Removes the run's databases and stops its servers. This also happens when the process ends, however it ends. */
  close(): Promise<void>;
}

/** The stores that could be had, and why the others could not. */
export interface SomeStores extends Partial<StoreAddresses>, Pick<Stores, "close">, Pick<Found, "missing"> {
  readonly mongoDatabase: string;
  readonly redisPrefix: string;
}

/**
 * Finds or starts each store that can be had, and prints which it chose. A given URL that does not work is an error,
 * which `lenient` prints and does not throw.
 */
export async function openSomeStores(wanted: readonly StoreName[], { lenient = false } = {}): Promise<SomeStores> {
  const name = `setwise_${randomBytes(6).toString("hex")}`;
  const { urls, missing, broken, close } = await startKeeper(name, wanted);
  const errors = broken.map((store) => missing[store]).join("\n\n");
  if (errors && !lenient) {
    await close();
    throw new Error(errors);
  }
  if (errors) console.error(errors);
  return {
    postgresUrl: urls.postgres,
    mysqlUrl: urls.mysql ?? urls.mariadb,
    mongoUrl: urls.mongo,
    mongoDatabase: name,
    redisUrl: urls.redis,
    redisPrefix: name,
    missing,
    close,
  };
}

/** PostgreSQL, MongoDB and `also`. Rejects with the remedy if one cannot be had. */
export async function openStores(...also: StoreName[]): Promise<Stores> {
  const { missing, ...stores } = await openSomeStores(["postgres", "mongo", ...also]);
  const reasons = Object.values(missing);
  if (reasons.length === 0) return stores as Stores;
  await stores.close();
  throw new Error(reasons.join("\n\n"));
}
