import { rmSync } from "node:fs";
import type { TestProject } from "vitest/node";
import { buildSqlite, restoreSqlite } from "../../scripts/build-sqlite.js";
import { beforeEnd } from "../../scripts/stores/before-end.js";
import { describeError } from "../../scripts/stores/describe-error.js";
import { openSomeStores, type SomeStores, type StoreAddresses } from "../../scripts/stores/index.js";

declare module "vitest" {
  interface ProvidedContext {
    stores: StoreAddresses;
    /** For each store that the run lacks, the reason. */
    missing: SomeStores["missing"] & { sqlite?: string };
    /** Which of the two the store "mysql" is. */
    mysqlServer: "mariadb" | "mysql";
    /** In the project of one version of one server, its package and version. */
    version: readonly [name: string, version: string] | undefined;
    /** In the project "mysql" alone. */
    mysqlItself: { url?: string; reason?: string } | undefined;
  }
}

const NO_SERVERS = "They need a server, and `npm run test:unit` uses none. `npm test` runs them.";
const NO_SQLITE = "They need better-sqlite3, which is not built yet. `npm test` builds it.";

/** Opens the stores once for all test files, which find them with `inject("stores")`. */
export async function setup(project: TestProject): Promise<(() => Promise<void>) | undefined> {
  // Vitest leaves its own temporary folder behind when it is interrupted.
  beforeEnd(() => rmSync(project.tmpDir, { recursive: true, force: true }));
  const mysqlServer = process.env.SETWISE_MYSQL_SERVER === "mysql" ? "mysql" : "mariadb";
  const wanted = ["postgres", "mongo", "redis", mysqlServer] as const;
  project.provide("mysqlServer", mysqlServer);

  if (project.vite.config.mode === "unit") {
    const sqlite = (await restoreSqlite()) ? undefined : NO_SQLITE;
    project.provide("stores", {} as StoreAddresses);
    project.provide("missing", { ...Object.fromEntries(wanted.map((store) => [store, NO_SERVERS])), sqlite });
    return undefined;
  }

  const [{ close, missing, ...addresses }, sqlite] = await Promise.all([
    openSomeStores(wanted),
    buildSqlite().then(() => undefined, describeError),
  ]);
  project.provide("stores", addresses as StoreAddresses);
  project.provide("missing", { ...missing, sqlite });
  return close;
}
