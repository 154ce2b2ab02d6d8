import { availableParallelism, cpus } from "node:os";
import { openStores } from "../scripts/stores/index.js";
import { readOptions } from "./harness/options.js";
import type { Suite } from "./harness/suite.js";
import { cache } from "./suites/cache.js";
import { insert } from "./suites/insert.js";
import { stream } from "./suites/stream.js";
import { traversal } from "./suites/traversal.js";

const SUITES: Record<string, Suite> = { traversal, stream, insert, cache };

const { names, ...settings } = readOptions(Object.keys(SUITES));
const stores = await openStores("redis");
try {
  console.log(`Node ${process.versions.node} on ${availableParallelism()} cores of ${cpus()[0]?.model}`);
  for (const name of names) await SUITES[name]({ stores, ...settings });
} finally {
  await stores.close();
}
