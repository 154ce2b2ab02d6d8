import { randomUUID } from "node:crypto";
import { createDatabase, dropDatabases } from "./postgres-database.js";
import { serverSettings, startPostgres } from "./postgres-server.js";
import type { Store } from "./store.js";

const containerPassword = randomUUID();

export const postgres: Store = {
  variable: "SETWISE_POSTGRES_URL",
  package: "postgresql",
  async start(run, programs) {
    const { url } = await startPostgres(run, { programs });
    // The tests need ICU, and a build may lack it.
    await createDatabase(url, "with_icu", { icuLocale: "en-US" });
    return url;
  },
  container: {
    image: "postgres:18.6",
    port: 5432,
    environment: { POSTGRES_PASSWORD: containerPassword },
    command: ["postgres", ...serverSettings],
    ready: /\[1\] LOG: +database system is ready/, // Process 1: the image runs a temporary server first.
    url: (address) => `postgres://postgres:${containerPassword}@${address}/postgres`,
  },
  prepare: createDatabase,
  sweep: dropDatabases,
};
