import { randomBytes } from "node:crypto";
import type { OptionalStore } from "./keeper.js";
import { startKeeper } from "./start-keeper.js";

export { createPostgresDatabase } from "./postgres-database.js";

/** Where the stores of one run are. Plain data, so it can be handed to other processes. */
export interface StoreAddresses {
  /** The URL of an empty throwaway database. `createPostgresDatabase` makes more. */
  readonly postgresUrl: string;
  /** Likewise, with `createMysqlDatabase`, if "mysql" was asked for. */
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

/** Finds or starts every store, and prints which it chose. Rejects with the remedy if one cannot be had. */
export async function openStores(...also: OptionalStore[]): Promise<Stores> {
  const name = `setwise_${randomBytes(6).toString("hex")}`;
  const { urls, close } = await startKeeper(name, also);
  return {
    postgresUrl: urls.postgres,
    mysqlUrl: urls.mysql,
    mongoUrl: urls.mongo,
    mongoDatabase: name,
    redisUrl: urls.redis,
    redisPrefix: name,
    close,
  };
}
