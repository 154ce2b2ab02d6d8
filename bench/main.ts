import { openStores } from "../scripts/stores/index.js";
import { readOptions } from "./harness/options.js";
import { runSuites } from "./harness/run-suites.js";
import type { Suite } from "./harness/suite.js";
import { cache } from "./suites/cache.js";
import { field } from "./suites/field.js";
import { growth } from "./suites/growth.js";
import { indexes } from "./suites/indexes.js";
import { insert } from "./suites/insert.js";
import { latency } from "./suites/latency.js";
import { load } from "./suites/load.js";
import { selectivity } from "./suites/selectivity.js";
import { stream } from "./suites/stream.js";
import { tenfold } from "./suites/tenfold.js";
import { tpch } from "./suites/tpch.js";

const SUITES: Record<string, Suite> = {
  field,
  selectivity,
  latency,
  tpch,
  indexes,
  tenfold,
  stream,
  insert,
  cache,
  growth,
  load,
};

const { names, ...settings } = readOptions(Object.keys(SUITES), ["field", "selectivity", "latency"]);
const stores = await openStores("redis");
try {
  const finished = await runSuites(
    stores,
    names.map((name) => [name, SUITES[name]]),
    settings,
  );
  if (!finished) process.exitCode = 1;
} finally {
  await stores.close();
}
