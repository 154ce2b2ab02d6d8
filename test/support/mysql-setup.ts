import type { TestProject } from "vitest/node";
import { openSomeStores } from "../../scripts/stores/index.js";

/** Makes the store "mysql" MySQL itself for one project's files. The other stores stay those of the whole run. */
export async function setup(project: TestProject): Promise<() => Promise<void>> {
  const { mysqlUrl, missing, close } = await openSomeStores("mysql");
  if (missing.mysql) throw new Error(missing.mysql);
  project.provide("projectStores", { mysqlUrl });
  project.provide("mysqlServer", "mysql");
  return close;
}
