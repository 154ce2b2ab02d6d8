import { randomUUID } from "node:crypto";
import { inDocker } from "./docker.js";
import { embeddedBinaries, installedBinaries } from "./postgres-binaries.js";
import { createDatabase, dropDatabases } from "./postgres-database.js";
import { serverSettings, startPostgres } from "./postgres-server.js";
import type { Store } from "./store.js";

const containerPassword = randomUUID();

export const postgres: Store = {
  title: "PostgreSQL",
  variable: "SETWISE_POSTGRES_URL",
  servers: [
    inDocker({
      image: "postgres:18",
      port: 5432,
      environment: { POSTGRES_PASSWORD: containerPassword },
      command: ["postgres", ...serverSettings],
      ready: /\[1\] LOG: +database system is ready/, // Process 1: the image runs a temporary server first.
      url: (address) => `postgres://postgres:${containerPassword}@${address}/postgres`,
    }),
    { label: "embedded server", start: async (run) => startPostgres(run, await embeddedBinaries(run)) },
    { label: "locally installed server", start: async (run) => startPostgres(run, installedBinaries()) },
  ],
  remedy: "install PostgreSQL 15 or later with initdb on the PATH",
  prepare: createDatabase,
  sweep: dropDatabases,
};
