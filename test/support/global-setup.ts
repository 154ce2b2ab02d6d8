import { rmSync } from "node:fs";
import type { TestProject } from "vitest/node";
import { buildSqlite } from "../../scripts/build-sqlite.js";
import { beforeEnd } from "../../scripts/stores/before-end.js";
import { openStores, type StoreAddresses } from "../../scripts/stores/index.js";

declare module "vitest" {
  interface ProvidedContext {
    stores: StoreAddresses;
    /** What one project has in place of the run's. */
    projectStores: Partial<StoreAddresses>;
    /** Which of the two the store "mysql" is. */
    mysqlServer: "mariadb" | "mysql";
  }
}

/** Opens the stores once for all test files, which find them with `inject("stores")`. */
export async function setup(project: TestProject): Promise<() => Promise<void>> {
  // Vitest leaves its own temporary folder behind when it is interrupted.
  beforeEnd(() => rmSync(project.tmpDir, { recursive: true, force: true }));

  const mysqlServer = process.env.SETWISE_MYSQL_SERVER === "mysql" ? "mysql" : "mariadb";
  const [{ close, ...addresses }] = await Promise.all([openStores("redis", mysqlServer), buildSqlite()]);
  project.provide("stores", addresses);
  project.provide("mysqlServer", mysqlServer);
  return close;
}
