import type { TestProject } from "vitest/node";
import { openSomeStores } from "../../scripts/stores/index.js";

/** Makes the store "mysql" MySQL itself for one project's files. The other stores stay those of the whole run. */
export async function setup(project: TestProject): Promise<() => Promise<void>> {
  const { mysqlUrl, missing, close } = await openSomeStores(["mysql"]);
  project.provide("mysqlItself", { url: mysqlUrl, reason: missing.mysql });
  project.provide("mysqlServer", "mysql");
  return close;
}
