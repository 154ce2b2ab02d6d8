import { inject } from "vitest";
import { Unavailable } from "../../scripts/stores/store.js";

// Loaded before each test file. Reading the URL of a store that the run lacks throws, and runner.ts leaves that test out.

const mysql = inject("mysqlItself");
const stores = Object.assign(inject("stores"), mysql && { mysqlUrl: mysql.url });
const missing = inject("missing");

for (const [field, reason] of Object.entries({
  postgresUrl: missing.postgres,
  mongoUrl: missing.mongo,
  redisUrl: missing.redis,
  mysqlUrl: mysql ? mysql.reason : missing[inject("mysqlServer")],
})) {
  if (reason === undefined) continue;
  Object.defineProperty(stores, field, {
    enumerable: true,
    get() {
      throw new Unavailable(reason);
    },
  });
}
