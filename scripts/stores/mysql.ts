import { randomUUID } from "node:crypto";
import { createDatabase, dropDatabases } from "./mysql-database.js";
import { startMysql } from "./mysql-server.js";
import type { Store } from "./store.js";

const containerPassword = randomUUID();

const container = {
  port: 3306,
  environment: { MYSQL_ROOT_PASSWORD: containerPassword }, // MariaDB's image takes this name too.
  ready: /port: 3306 /, // Each image first runs a temporary server with no port.
  url: (address: string) => `mysql://root:${containerPassword}@${address}`,
};

export const mysql: Store = {
  variable: "SETWISE_MYSQL_URL",
  package: "mysql-server",
  start: async (run, programs) => (await startMysql(run, { programs })).url,
  container: { ...container, image: "mysql:8.4.2", command: ["mysqld", "--max-connections=300"] },
  prepare: createDatabase,
  sweep: dropDatabases,
};

export const mariadb: Store = {
  ...mysql,
  variable: "SETWISE_MARIADB_URL",
  package: "mariadb",
  container: { ...container, image: "mariadb:10.11", command: ["mariadbd", "--max-connections=300"] },
};
