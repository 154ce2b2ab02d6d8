import { inject } from "vitest";
import { setStoreUrl } from "./store-url.js";

// Loaded before each test file.

const missing = inject("missing");
const mysql = inject("mysqlItself");
const stores = inject("stores");
setStoreUrl("postgresUrl", stores.postgresUrl, missing.postgres);
setStoreUrl("mongoUrl", stores.mongoUrl, missing.mongo);
setStoreUrl("redisUrl", stores.redisUrl, missing.redis);
if (mysql) setStoreUrl("mysqlUrl", mysql.url, mysql.reason);
else setStoreUrl("mysqlUrl", stores.mysqlUrl, missing[inject("mysqlServer")]);
