import { beforeEach, inject } from "vitest";
import { mongo } from "../../../scripts/stores/mongo.js";
import { mysql } from "../../../scripts/stores/mysql.js";
import { isAtLeast } from "../../../scripts/stores/packages.js";
import { postgres } from "../../../scripts/stores/postgres.js";
import { startPostgres } from "../../../scripts/stores/postgres-server.js";
import { findPrograms, preferPrograms } from "../../../scripts/stores/programs.js";
import { redis } from "../../../scripts/stores/redis.js";
import { Unavailable } from "../../../scripts/stores/store.js";
import { newRun } from "../../support/new-run.js";
import { setStoreUrl } from "../../support/store-url.js";

// Loaded before each file of a version's project. It puts that version in the place of the run's server.

const STORES = {
  // Not every version has ICU, which the run's own server must have.
  postgresql: [
    "postgresUrl",
    { ...postgres, start: async (run, programs) => (await startPostgres(run, { programs })).url },
  ],
  mongodb: ["mongoUrl", mongo],
  "mysql-server": ["mysqlUrl", mysql],
  "redis-server": ["redisUrl", redis],
  "valkey-server": ["redisUrl", redis],
};

const [name, version] = inject("version");
const [field, store] = STORES[name];
const run = newRun();
try {
  const programs = await findPrograms(run, name, version);
  preferPrograms(store.package, programs);
  setStoreUrl(field, await store.prepare(await store.start(run, programs), run.name));
} catch (error) {
  if (!(error instanceof Unavailable)) throw error;
  setStoreUrl(field, undefined, error.message);
  beforeEach(() => Promise.reject(error));
}

if (name === "redis-server" && !isAtLeast(version, "7")) {
  beforeEach(({ task, skip }) => skip(/cluster|is loading/.test(task.name), "Its set-up uses settings of Redis 7"));
}
