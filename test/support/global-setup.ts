import type { TestProject } from "vitest/node";
import { openStores, type StoreAddresses } from "../../scripts/stores/index.js";

declare module "vitest" {
  interface ProvidedContext {
    stores: StoreAddresses;
  }
}

/** Opens the stores once for all test files, which find them with `inject("stores")`. */
export async function setup(project: TestProject): Promise<() => Promise<void>> {
  const { close, ...addresses } = await openStores();
  project.provide("stores", addresses);
  return close;
}
